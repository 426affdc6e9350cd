import { DataFactory, type Quad_Object, Writer } from 'n3'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import type { Rule } from './rule.js'

const { namedNode, literal } = DataFactory

/** The terms under `vl` are defined in ontology/rules.ttl. */
export const PREFIXES = {
  vl: 'urn:vouchline:rules#',
  rdf: 'http://www.w3.org/1999/02/22-rdf-syntax-ns#',
  rdfs: 'http://www.w3.org/2000/01/rdf-schema#',
  xsd: 'http://www.w3.org/2001/XMLSchema#',
} as const

/** What a reader of text files would drop or change, and what steers a terminal. */
const FRAGILE = /(?!\n)[\p{Cc}\p{Cf}\u2028\u2029ï]/gu

export function writeTurtle(rules: readonly Rule[]): string {
  const { vl, rdf, rdfs, xsd } = PREFIXES
  const writer = new Writer({ prefixes: { vl, rdfs } })
  const term = (word: string): Quad_Object =>
    namedNode(vl + word.charAt(0).toUpperCase() + word.slice(1))
  // Tells a node without rules from a wrong file.
  writer.addQuad(namedNode('urn:vouchline:export'), namedNode(`${rdf}type`), term('RuleSet'))
  for (const rule of rules) {
    const { owner, name, on, when, then, priority, enabled, note } = rule
    const subject = namedNode(
      `urn:vouchline:rule:${[owner, name].map(encodeURIComponent).join(':')}`,
    )
    const properties: [string, Quad_Object | false][] = [
      [`${rdf}type`, term(classOf(rule))],
      [`${vl}name`, literal(name)],
      [`${vl}owner`, literal(owner)],
      [`${vl}event`, term(on)],
      [`${vl}condition`, literal(when)],
      [`${vl}action`, term(then)],
      [`${vl}priority`, priority !== 0 && literal(`${priority}`, namedNode(`${xsd}integer`))],
      [`${vl}enabled`, !enabled && literal('false', namedNode(`${xsd}boolean`))],
      [`${rdfs}comment`, note !== undefined && literal(note)],
    ]
    for (const [predicate, object] of properties)
      if (object) writer.addQuad(subject, namedNode(predicate), object)
  }
  let turtle = ''
  // A writer with no stream calls back at once.
  writer.end((_, text: string) => {
    turtle = text
  })
  return turtle.replace(FRAGILE, escaped).replaceAll('.\n<', '.\n\n<')
}

/** OntoSPIT's three stages. */
function classOf({ owner, on }: Rule): string {
  if (owner !== DOMAIN_OWNER) return 'UserRule'
  return on === 'outbound' ? 'SourceDomainRule' : 'TargetDomainRule'
}

function escaped(character: string): string {
  const hex = (character.codePointAt(0) ?? 0).toString(16).toUpperCase()
  return hex.length > 4 ? `\\U${hex.padStart(8, '0')}` : `\\u${hex.padStart(4, '0')}`
}
