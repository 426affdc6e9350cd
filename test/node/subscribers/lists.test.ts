import fc from 'fast-check'
import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { loneNode, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

const CALLER = '+19005550142'
const CALL = { from: `sip:${CALLER}@carrier.example`, source: '192.0.2.10' }
/** All match the call. The most specific comes first. */
const LADDER = [CALLER, '+1900555*', '+1900*', '*@carrier.example', '192.0.2.10/32', '192.0.0.0/16']

test('the most specific entry wins, whatever the order of entry', async () => {
  const node = await loneNode()
  let owners = 0
  const entries = LADDER.flatMap((entry) => [
    [entry, 'allow'],
    [entry, 'block'],
  ])
  await fc.assert(
    fc.asyncProperty(
      fc.shuffledSubarray(entries, { minLength: 1, maxLength: 5 }),
      async (chosen) => {
        const to = node.number(++owners)
        for (const [entry, list] of chosen) await node.list(to, list, entry)
        const [entry, list] = entries.find((each) => chosen.includes(each))
        const verdict = await node.screen({ ...CALL, to })
        expect(verdict).toMatchObject(
          list === 'allow' ? { action: 'allow', score: 0 } : { action: 'reject', score: 100 },
        )
        expect(reason(verdict, 'list').detail).toBe(`${entry} is on the callee's ${list} list`)
      },
    ),
    { numRuns: 60 },
  )
})

test("the callee's lists beat the domain's, and are the callee's alone", async () => {
  const node = await loneNode()
  await node.list('domain', 'block', CALLER, { note: 'premium rate' })
  await node.list('(202) 555-0001', 'allow', '+1*')
  expect((await node.screen({ ...CALL, to: 'sip:2025550001@b.example' })).action).toBe('allow')
  expect(await node.screen({ ...CALL, to: '+12025550002' })).toMatchObject({
    action: 'reject',
    reasons: [
      {
        check: 'list',
        points: 100,
        detail: `${CALLER} is on the domain's block list (premium rate)`,
      },
    ],
  })
})

test('an entry matches nothing beside it', async () => {
  const node = await loneNode()
  for (const entry of [...LADDER, '2001:db8::/32']) await node.list('domain', 'block', entry)
  const others = [
    { from: '+19015550142' },
    { from: '+190' },
    { from: 'alice@not-carrier.example' },
    { from: 'alice@sub.carrier.example' },
    { from: '+1900x@a.example' },
    { from: '+13035550142', source: '192.1.0.1' },
    { from: '+13035550142', source: 'trunk-1' },
    { from: '+13035550142', source: '2001:db9::1' },
  ]
  for (const call of others)
    expect([call, (await node.screen(call)).action]).toEqual([call, 'allow'])
  for (const source of ['[2001:db8::1]:5060', '::ffff:192.0.9.9', '192.0.2.10:5060']) {
    expect((await node.screen({ from: '+13035550142', source })).action).toBe('reject')
  }
})

test('an entry ends at its expiry, unless it was put again, and outlasts a restart', async () => {
  const clock = movableClock()
  const node = await loneNode({ options: clock })
  await node.list('domain', 'block', CALLER, { expiresAt: '1d' })
  await node.list('domain', 'block', '+44*', { expiresAt: '1d' })
  await node.list('domain', 'block', '+44*')
  await node.restart()
  expect((await node.screen(CALL)).action).toBe('reject')
  clock.advance(DAY_MS)
  expect((await node.screen(CALL)).action).toBe('allow')
  await node.services.lists.sweep()
  expect((await node.api('GET', '/v1/lists/domain/block')).entries).toMatchObject([
    { entry: '+44*' },
  ])
})

test('entries are removed in any spelling, and a list is read in pages', async () => {
  const node = await loneNode()
  for (const entry of LADDER) await node.list('domain', 'block', entry)
  await node.api('DELETE', '/v1/lists/domain/block/9005550142')
  await node.api('DELETE', '/v1/lists/domain/block/192.0.0.0/16')
  expect((await node.http('DELETE', '/v1/lists/domain/block/9005550142')).status).toBe(404)
  const first = await node.api('GET', '/v1/lists/domain/block?limit=3')
  const second = await node.api(
    'GET',
    `/v1/lists/domain/block?after=${encodeURIComponent(first.next)}`,
  )
  expect([...first.entries, ...second.entries].map(({ entry }) => entry)).toEqual(
    LADDER.slice(1, 5).sort(),
  )
  expect(second.next).toBeUndefined()
})

test('an entry that the other list overrules comes with a warning', async () => {
  const node = await loneNode()
  expect((await node.list('bob', 'allow', CALLER)).warning).toBeUndefined()
  expect((await node.list('bob', 'block', CALLER)).warning).toMatch(/allow list wins/)
})

test('a withheld number is screened, but its subscriber never sees it', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', CALLER, { note: `who is ${CALLER}` })
  const headers = { 'P-Asserted-Identity': `<tel:${CALLER}>`, Privacy: 'header; id' }
  const verdict = await node.screen({ from: 'sip:anonymous@anonymous.invalid', headers })
  expect(verdict).toMatchObject({ action: 'reject', identity: 'anonymous' })

  const { token } = await node.api('POST', '/v1/tokens', {
    role: 'subscriber',
    subscriber: node.number(),
  })
  const seen = await node.api('GET', '/v1/calls', undefined, { token })
  expect(seen.calls).toHaveLength(1)
  expect(JSON.stringify(seen)).not.toContain('9005550142')
  expect((await node.api('GET', '/v1/calls?from=9005550142', undefined, { token })).calls).toEqual(
    [],
  )
})

test('callers who present nothing ring, unless they are listed as such', async () => {
  const node = await loneNode()
  expect(await node.screen({ from: '' })).toMatchObject({ action: 'allow', identity: 'anonymous' })
  await node.list('domain', 'block', 'anonymous')
  expect((await node.screen({ from: 'sip:Unavailable@192.0.2.1' })).action).toBe('reject')
  expect((await node.screen(CALL)).action).toBe('allow')
})
