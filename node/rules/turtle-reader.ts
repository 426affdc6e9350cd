import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Term } from 'n3'
import { at, quote, VouchlineError } from '../../protocol/errors.js'
import { conform } from '../../protocol/schema.js'
import { decodeText } from '../../protocol/text.js'
import { ruleSchema } from './rule.js'
import { PREFIXES } from './turtle.js'
import { parseTurtle } from './turtle-parser.js'

const { vl, rdf, rdfs } = PREFIXES
const PROPERTIES = ['name', 'owner', 'event', 'condition', 'action', 'priority', 'enabled']
const RULE_CLASSES = ['Rule', 'SourceDomainRule', 'TargetDomainRule', 'UserRule']

const writtenRule = ruleSchema.partial({ owner: true })
/** The owner is as the file spells it. */
export type WrittenRule = ReturnType<typeof writtenRule.parse>

/** The values of one subject, by the local name of each property. */
type Description = Map<string, Term[]>

/** Reads Turtle or N-Triples as RDF, so in any order and spelling. Other vocabularies are ignored. */
export async function readTurtle(bytes: Buffer): Promise<WrittenRule[]> {
  const subjects = new Map<string, Description>()
  let isRuleSet = false
  await parseTurtle(decodeText(bytes).text, ({ subject, predicate, object }) => {
    const property = propertyOf(predicate.value, object)
    isRuleSet ||= object.value === `${vl}RuleSet` && !subject.value.startsWith(vl)
    // The vocabulary itself may have been merged into the file.
    if (property === undefined || subject.value.startsWith(vl)) return
    const description = subjects.get(subject.id) ?? new Map<string, Term[]>()
    const values = description.get(property) ?? []
    if (values.length < 8 && !values.some(({ value }) => value === object.value))
      values.push(object)
    subjects.set(subject.id, description.set(property, values))
  })
  const rules: WrittenRule[] = []
  for (const [subject, description] of subjects) {
    if ([...description.keys()].every((key) => key.startsWith('rdfs:'))) continue
    const name = (description.get('name') ?? description.get('rdfs:label'))?.[0]?.value
    const place = name ?? (subject.startsWith('_:') ? `number ${rules.length + 1}` : subject)
    rules.push(at(`rule ${quote(place)}`, () => ruleFrom(description, name)))
    if (rules.length % 200 === 0) await nextTurn()
  }
  if (rules.length > 0 || isRuleSet) return rules
  throw refusal(`it holds no rules; they are written with the prefix <${vl}>, as by "rules export"`)
}

function propertyOf(predicate: string, { value }: Term): string | undefined {
  if (predicate.startsWith(vl)) return predicate.slice(vl.length)
  if (predicate === `${rdfs}comment`) return 'rdfs:comment'
  if (predicate === `${rdfs}label`) return 'rdfs:label'
  const isRule = predicate === `${rdf}type` && RULE_CLASSES.some((name) => value === vl + name)
  return isRule ? 'rdf:type' : undefined
}

function ruleFrom(description: Description, name: string | undefined): WrittenRule {
  for (const [property, { length }] of description) {
    if (/^rdfs?:/.test(property)) continue
    if (!PROPERTIES.includes(property))
      throw refusal(`${quote(`vl:${property}`)} is unknown; a rule has ${PROPERTIES.join(', ')}`)
    if (length > 1) throw refusal(`it has more than one vl:${property}; keep one`)
  }
  const optional = (property: string): string | undefined => description.get(property)?.[0]?.value
  const required = (property: string, value = optional(property)): string => {
    if (value === undefined) throw refusal(`it has no vl:${property}; add one`)
    return value
  }
  const word = (property: string): string => required(property).replace(vl, '').toLowerCase()
  const [priority, enabled] = [optional('priority'), optional('enabled')]
  return conform(writtenRule, {
    owner: optional('owner'),
    name: required('name', name),
    on: word('event'),
    when: required('condition'),
    then: word('action'),
    priority: priority && (/^[+-]?\d+$/.test(priority) ? Number(priority) : priority),
    enabled: enabled && (/^(?:true|false|0|1)$/.test(enabled) ? /true|1/.test(enabled) : enabled),
    note: optional('rdfs:comment'),
  })
}

function refusal(why: string): VouchlineError {
  return new VouchlineError('invalid-input', why)
}
