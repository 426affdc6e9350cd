import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { Parser, Writer } from 'n3'
import { expect, test } from 'vitest'
import { ruleSchema } from '../../../node/rules/rule.js'
import { PREFIXES, writeTurtle } from '../../../node/rules/turtle.js'
import { readTurtle } from '../../../node/rules/turtle-reader.js'
import { ACTIONS } from '../../../protocol/verdict.js'
import { ROOT } from '../../support/command.js'
import '../../support/seed.js'
import { BOB, ruledNode } from './support.js'

const VOCABULARY = readFileSync(`${ROOT}ontology/rules.ttl`, 'utf8')
const HEAD = `@prefix vl: <${PREFIXES.vl}> .\n`
const read = (text: string) => readTurtle(Buffer.from(text))
const written = (name, when = 'true', more = '') =>
  `[] vl:name "${name}"; vl:event vl:Inbound; vl:condition "${when}"; vl:action vl:Label; ${more} .\n`

const awkward = fc.constantFrom(
  '"',
  '"""',
  "'",
  '\\',
  '\r\n',
  '\r',
  '\0',
  '\x1a',
  '\ufeff',
  'ï»¿',
  '.\n<',
  '#',
  '\u2028',
  '\u{e0001}',
  '\\u0041',
  '@en',
  '^^',
)
const text = fc.string({
  unit: fc.oneof(awkward, fc.string({ unit: 'binary', maxLength: 1 })),
  maxLength: 8,
})
const anyRule = fc
  .record({
    owner: fc.constantFrom('domain', BOB, "o'neil@b.example"),
    name: fc.oneof(text, fc.string({ unit: 'grapheme', minLength: 1 })),
    on: fc.constantFrom('inbound', 'outbound'),
    when: text,
    then: fc.constantFrom(...ACTIONS),
    priority: fc.integer({ min: -2, max: 2 }),
    enabled: fc.boolean(),
    note: fc.option(text, { nil: undefined }),
  })
  .filter((rule) => ruleSchema.safeParse(rule).success)
const anyRules = fc.uniqueArray(anyRule, {
  selector: ({ owner, name }) => `${owner} ${name}`,
  maxLength: 4,
})

test('any text comes back from Turtle as it was, with no term outside the vocabulary', async () => {
  const defined = new Set(new Parser().parse(VOCABULARY).map(({ subject }) => subject.value))
  await fc.assert(
    fc.asyncProperty(anyRules, async (rules) => {
      const turtle = writeTurtle(rules)
      expect(await read(turtle)).toEqual(rules)
      const terms = new Parser()
        .parse(turtle)
        .flatMap(({ predicate, object }) => [predicate.id, object.id])
      expect(terms.filter((term) => term.startsWith(PREFIXES.vl) && !defined.has(term))).toEqual([])
    }),
  )
})

test('a file is read as RDF, however it is spelt', async () => {
  const rule = {
    owner: 'domain',
    name: 'né',
    on: 'outbound',
    when: 'score > 1\n&& true',
    then: 'reject',
    priority: 3,
    enabled: false,
    note: 'x',
  }
  const quads = new Parser().parse(writeTurtle([rule]) + VOCABULARY)
  const triples = new Writer({ format: 'N-Triples' }).quadsToString([...quads, ...quads].reverse())
  const byHand = `PREFIX : <${PREFIXES.vl}>
    PREFIX xsd: <${PREFIXES.xsd}>
    @base <http://c.example/> .
    <#r> :event :Outbound ; <http://purl.org/dc/terms/creator> <someone> ; :enabled "0"^^xsd:boolean .
    <someone> <${PREFIXES.rdfs}comment> "no rule" .
    <#r> <${PREFIXES.rdfs}label> 'n\\u00e9'@fr ; <${PREFIXES.rdfs}comment> "x"@en ; # a comment
      :condition '''score > 1
&& true'''^^xsd:string ; :action "reject" ; :priority "+03"^^xsd:int ; :owner "domain" .`
  expect(await read(triples)).toEqual([rule])
  expect(await read(byHand)).toEqual([rule])
  expect(
    await readTurtle(Buffer.from(`\ufeff${byHand.replaceAll('\n', '\r\n')}`, 'utf16le')),
  ).toEqual([rule])
})

test('an export restores on another node, and an import is all or nothing', async () => {
  const [a, b] = [await ruledNode(), await ruledNode()]
  const rulesOf = async ({ node }) => (await node.api('GET', '/v1/rules')).rules
  const exported = () => a.node.api('GET', '/v1/rule-files?format=turtle')
  expect((await b.importText(await exported())).body).toMatchObject({ imported: 0 })
  await a.rule('domain', 'one', `call.text.contains('"\\\\')\r\n|| false`, 'reject', {
    note: '<b>',
    priority: 2,
  })
  await a.rule(BOB, 'two', 'true', 'voicemail')
  await b.rule('domain', 'old', 'false', 'label')
  const before = await rulesOf(b)

  const faults = [
    [written('bad', 'score >'), /rule "bad" of the domain: when: line 1, column 8/],
    [written('bad').replace('vl:Label', 'vl:Explode'), /rule "bad": then: write one of allow/],
    [written('bad').replace('vl:event', 'vl:evnt'), /"vl:evnt" is unknown/],
    [written('bad').replace('vl:event vl:Inbound;', ''), /has no vl:event/],
    [written('bad', 'true', 'vl:action vl:Reject'), /more than one vl:action/],
    [written('bad', 'true', 'vl:priority 1.5'), /priority: write a whole number/],
    [
      written('bad', 'true', 'vl:owner "eve@c.example"'),
      /not a subscriber.*only the domain's rules/,
    ],
    [written('good', 'false'), /given twice/],
    [written('cut').slice(0, 40), /line 3: this is not Turtle/],
    [Array.from({ length: 199 }, (_, n) => written(n)).join(''), /may have 200 rules/],
  ]
  for (const [fault, message] of faults)
    expect((await b.importText(HEAD + written('good') + fault)).body.detail).toMatch(message)
  expect((await b.importText('')).body.detail).toMatch(/holds no rules/)
  expect((await b.importText(VOCABULARY)).body.detail).toMatch(/holds no rules/)
  expect((await b.importText('<?xml version="1.0"?>')).body.detail).toMatch(/save it as Turtle/)
  const legacy = await b.importText(Buffer.from(HEAD + written('für'), 'latin1'), 'dryRun=true')
  expect(legacy.body.warnings).toEqual([expect.stringContaining('read as windows-1252')])
  const planned = await b.importText(await exported(), 'replace=true&dryRun=true')
  expect(planned.body).toMatchObject({ imported: 2, removed: 1 })
  expect(await rulesOf(b)).toEqual(before)

  expect((await b.importText(await exported(), 'owner=domain')).body).toMatchObject({
    imported: 1,
    skipped: 1,
    removed: 0,
  })
  expect((await b.importText(await exported(), 'replace=true')).body).toMatchObject({
    imported: 2,
    replaced: 1,
    removed: 1,
  })
  expect(await rulesOf(b)).toEqual(await rulesOf(a))
})
