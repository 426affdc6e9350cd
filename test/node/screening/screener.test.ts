import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { Judge } from '../../../node/screening/judge.js'
import { MOST_CALLS_AT_ONCE } from '../../../node/screening/screener.js'
import { parseSettings } from '../../../node/setup/settings-file.js'
import { loneNode, reason } from '../../support/nodes.js'

const CALLER = '+13035550142'

test.each([
  [{ 'P-Asserted-Identity': '"A, B" <sip:alice@a.example>, <tel:+1-303-555-0142>' }, CALLER],
  [
    { 'p-asserted-identity': ['sip:alice@a.example', 'sip:3035550142@x.example;user=phone'] },
    CALLER,
  ],
  [{ 'P-Asserted-Identity': '<sip:alice@a.example>' }, 'alice@a.example'],
  [{ 'P-Asserted-Identity': 'no address' }, '+14155550100'],
  [{ 'Remote-Party-ID': '<sip:3035550142@x.example>;party=calling;screen=yes' }, CALLER],
  [{ 'Remote-Party-ID': '<sip:3035550142@x.example>;screen=no' }, '+14155550100'],
  [{ 'Remote-Party-ID': '<sip:3035550142@x.example>;party=called;screen=yes' }, '+14155550100'],
  [{ 'P-Preferred-Identity': '<tel:+13035550142>', Privacy: 'none' }, '+14155550100'],
])('with %j the caller is %s', async (headers, caller) => {
  const node = await loneNode()
  expect(await node.screen({ from: `"${CALLER}" <tel:+14155550100>`, headers })).toMatchObject({
    caller,
    identity: 'unverified',
  })
})

test('when the store cannot be read, the call goes through and the verdict says so', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', CALLER)
  const { screener, callReader, store } = node.services
  await store.close()
  const verdict = await screener.screen(
    callReader.fromRequest({ from: CALLER, to: 'bob' }, 'inbound'),
  )
  expect(verdict.action).toBe('allow')
  expect(reason(verdict, 'list')).toMatchObject({
    points: 0,
    detail: expect.stringMatching(/^not checked: an internal error/),
  })
})

test('a fault in the checks themselves lets the call through', async () => {
  const node = await loneNode()
  vi.spyOn(Judge.prototype, 'decide').mockImplementationOnce(() => {
    throw new Error('secret detail')
  })
  const verdict = await node.screen({ from: CALLER })
  expect(verdict).toMatchObject({ action: 'allow', reasons: [{ check: 'screening' }] })
  expect(JSON.stringify(verdict)).not.toContain('secret')
  expect(await node.metric('unchecked_total')).toBe(1)
})

test('calls beyond what the node can hold at once are let through', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', CALLER)
  const { screener, callReader, identities } = node.services
  vi.spyOn(identities, 'establish').mockResolvedValue({})
  const call = callReader.fromRequest({ from: CALLER, to: 'bob' }, 'inbound')
  const verdicts = await Promise.all(
    Array.from({ length: MOST_CALLS_AT_ONCE + 1 }, () => screener.explain(call)),
  )
  expect(verdicts.at(-2).action).toBe('reject')
  expect(verdicts.at(-1)).toMatchObject({
    action: 'allow',
    reasons: [{ detail: 'not checked: the node is overloaded' }],
  })
  expect((await screener.explain(call)).action).toBe('reject')
})

test('a dry run records nothing', async () => {
  const node = await loneNode()
  const { id } = await node.check({ from: CALLER })
  expect((await node.http('POST', '/v1/reports', { id, spam: true })).status).toBe(404)
  expect(await node.metric('verdicts_total')).toBe(0)
})

const fraction = fc.double({ min: 0, max: 1, noNaN: true })
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined })
const anyFacts = fc.record({
  isFederated: fc.constant(true),
  isVerified: fc.boolean(),
  isReportedByCallee: fc.boolean(),
  listed: fc.oneof(
    { weight: 3, arbitrary: fc.constant(undefined) },
    fc.record({ list: fc.constantFrom('allow', 'block') }),
  ),
  home: maybe(
    fc.record({
      class: fc.constantFrom('admission', 'open'),
      record: fc.record({ signsAllCalls: fc.boolean() }),
    }),
  ),
  reputation: maybe(
    fc.record({
      raters: fc.constant([]),
      suspicion: fraction,
      support: fc.nat(8),
      quorum: fc.constant(4),
    }),
  ),
  standing: maybe(fc.record({ raters: fc.constant([]), suspicion: fraction })),
  gaps: fc.subarray([{ check: 'scorecard', why: 'late' }]),
})

test('points add up to the score, and only an entry or a quorum with no gaps stops a call', () => {
  fc.assert(
    fc.property(anyFacts, fc.integer({ min: 51, max: 100 }), (facts, reject) => {
      const judge = new Judge(
        parseSettings(`domain: b.example\npolicy: {bands: {reject: ${reject}}}`, ''),
      )
      const { action, score, reasons } = judge.decide({ caller: { withheld: false } }, facts)
      const sum = reasons.reduce((total, { points }) => total + points, 0)
      expect(score).toBe(Math.max(0, Math.min(100, sum)))
      expect(action).toBe(score >= reject ? 'reject' : score >= 50 ? 'label' : 'allow')
      const hasQuorum = facts.reputation?.support >= 4 && facts.gaps.length === 0
      if (facts.listed) expect(action).toBe(facts.listed.list === 'block' ? 'reject' : 'allow')
      else if (!hasQuorum) expect(action).not.toBe('reject')
    }),
    { numRuns: 3000 },
  )
})
