import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { formatStatement, readStatement } from '../../../node/stages/stakes/statement-file.js'
import { DOMAIN_RECORD } from '../../../protocol/domain-record.js'
import { decodePart, signTokenSync } from '../../../protocol/signed.js'
import { FORFEIT, STAKE, STAKE_STATES } from '../../../protocol/stake.js'
import { DAY_MS, HOUR_MS } from '../../../protocol/time.js'
import { commandIn } from '../../support/command.js'
import { allLinked } from '../../support/nodes.js'
import { AUDIO, members, said } from './support.js'

const HEADER = 'Vouchline-Stake'
const staking = { stakes: { amount: 10 } }
const claimsOf = (token) => decodePart(token.split('.')[1])

async function stakers(names = 'ab', stake = {}) {
  const made = await members(Object.fromEntries([...names].map((name) => [name, staking])), {
    stake,
  })
  const { a, b, clock } = made
  // The day of the cap must not end during the test.
  if (clock.now() % DAY_MS > 23 * HOUR_MS) clock.advance(HOUR_MS)
  const month = new Date(clock.now()).toISOString().slice(0, 7)
  const statement = (node, other, format = 'json') =>
    node.api('GET', `/v1/stakes/${other.domain}?month=${month}&format=${format}`)
  return {
    ...made,
    month,
    statement,
    call: async (n) => b.screen(await a.place(a.number(n), b.number())),
    report: ({ id }, spam = true) => b.api('POST', '/v1/reports', { id, spam }),
    /** Waits until both domains say that a.example owes this much. */
    async owes(credits) {
      await expect.poll(() => statement(b, a)).toMatchObject({ balance: credits, unsent: 0 })
      expect(await statement(a, b)).toMatchObject({ payable: credits, receivable: 0 })
      expect((await statement(a, b)).fingerprint).toBe((await statement(b, a)).fingerprint)
    },
  }
}

test('a stake spares the challenge, a report forfeits it once, and a withdrawal returns it', async () => {
  const { a, b, clock, month, statement, call, report, owes } = await stakers()
  const [first, second, other, old] = [await call(1), await call(1), await call(2), await call(3)]
  expect(first.action).toBe('allow')
  expect(said(first, 'stake')).toBe('a.example stakes 10 credits, which a spam report forfeits')
  await owes(0)
  for (const verdict of [first, first, second]) await report(verdict)
  await owes(20)
  expect(await call(1)).toMatchObject(AUDIO)
  await b.api('DELETE', `/v1/reports/${first.id}`)
  await owes(0)
  await report(first)
  await owes(10)
  expect(await statement(a, b, 'csv')).toBe(await statement(b, a, 'csv'))
  expect(await statement(a, b, 'csv')).toContain(
    `,a.example,b.example,'${a.number(1)},10,forfeited`,
  )

  // A payer that is down hears of it later, and until then the statements differ.
  await a.stop()
  await report(other)
  expect(await statement(b, a)).toMatchObject({ balance: 20, unsent: 1 })
  writeFileSync(join(a.dir, 'theirs.csv'), await statement(b, a, 'csv'))
  const { attempt } = commandIn(a.dir)
  const differing = await attempt(`stake compare --dir . b.example theirs.csv`)
  expect(differing).toMatchObject({
    code: 1,
    out: expect.stringMatching(/by theirs .* 20 credits/),
  })
  await a.start()
  await allLinked([a, b])
  await owes(20)
  const url = `/v1/stakes/a.example/comparison?month=${month}`
  expect(
    await b.api('POST', url, await statement(a, b, 'csv'), { type: 'text/csv' }),
  ).toMatchObject({
    agrees: true,
    balance: { ours: 20, theirs: 20 },
  })

  const wrongMonth = await b.http(
    'POST',
    url.replace(month, '2001-01'),
    await statement(a, b, 'csv'),
    { type: 'text/csv' },
  )
  expect(wrongMonth.body.detail).toMatch(`the statement for ${month}, not 2001-01`)

  clock.advance(8 * DAY_MS)
  await report(old)
  await report(other, false)
  await owes(10)
  clock.advance(7 * DAY_MS)
  await b.api('DELETE', `/v1/reports/${first.id}`)
  await a.services.stages.erasePerson(a.number(1))
  await owes(10)
  const { lines } = await statement(a, b)
  expect(lines.filter(({ caller, stake }) => caller || stake)).toMatchObject([
    { caller: a.number(2) },
  ])
  expect((await b.api('GET', `/v1/stakes?month=${month}`)).accounts).toMatchObject([
    { domain: 'a.example', receivable: 10 },
  ])
})

test('a stake is taken only for its own call, in full, and within the cap', async () => {
  const { a, b, clock, publish, call } = await stakers('ab', { dailyCap: 20, most: 15 })
  const keyOf = (node) => node.services.federation.membership.own.key
  const changed = async (change, signer = a) => {
    const placed = await a.place(a.number(), b.number())
    const claims = { ...claimsOf(placed.headers[HEADER]), ...change }
    placed.headers[HEADER] = signTokenSync(STAKE, claims, keyOf(signer))
    const verdict = await b.screen(placed)
    expect(verdict).toMatchObject(AUDIO)
    return said(verdict, 'stake')
  }
  const earlier = claimsOf((await a.place(a.number(), b.number())).headers[HEADER])
  expect(await changed({ proof: earlier.proof })).toMatch(/for another call/)
  expect(await changed({ aud: 'c.example' })).toMatch(/for another call/)
  expect(await changed({ amount: 9 })).toMatch(/9 credits, and 10 are asked/)
  expect(await changed({ iat: earlier.iat - 90, exp: earlier.exp - 90 })).toMatch(/out of date/)
  expect(await changed({ amount: -1 })).toMatch(/malformed/)
  expect(await changed({}, b)).toMatch(/a.example did not sign it/)

  // Neither a dry run nor a call that needs no stake uses up the cap.
  await b.check(await a.place(a.number(), b.number()))
  await b.list('domain', 'allow', a.number(9))
  expect(said(await call(9), 'stake')).toBeUndefined()
  expect([(await call(1)).action, (await call(2)).action]).toEqual(['allow', 'allow'])
  expect(said(await call(3), 'stake')).toMatch(/reached its cap for today/)
  clock.advance(DAY_MS)
  expect((await call(3)).action).toBe('allow')

  const request = { from: a.number(), to: b.number() }
  const dry = await a.api('POST', '/v1/check?direction=outbound', request)
  expect([said(dry, 'stake'), dry.headers[HEADER]]).toEqual([expect.any(String), undefined])
  await publish(b, { stakes: { amount: 16 } })
  expect(said(await a.api('POST', '/v1/outbound', request), 'stake')).toMatch(/asks 16 credits/)
  for (let count = 0; count < 4; count++) await call(5)
  const refusing = await call(5)
  expect(said(refusing, 'stake')).toBe('a.example put no stake on this call')
  expect(said(refusing, 'refused-payments')).toMatch(/refused 3 requests/)
  await publish(b, staking)
  await publish(a, {})
  expect((await a.place(a.number(), b.number())).headers[HEADER]).toBeUndefined()
})

test('a payee that claims every stake wins no more than the cap, and nothing that is not its own', async () => {
  const { a, b, c, clock, statement } = await stakers('abc', { dailyCap: 20 })
  const stakeFor = async (node) => (await a.place(a.number(), node.number())).headers[HEADER]
  const claim = async (stake, seq = 1, forfeited = true) => {
    const { peers, overlay } = b.services.federation
    return (await peers.ask(overlay.linksTo('a.example')[0], FORFEIT, { stake, forfeited, seq }))
      .state
  }
  const [one, two, three, four] = await Promise.all([b, b, b, b].map(stakeFor))
  const forged = signTokenSync(STAKE, claimsOf(one), b.services.federation.membership.own.key)
  for (const stake of [forged, await stakeFor(c), 'junk'])
    expect(await claim(stake)).toBe('disputed')
  expect((await statement(a, b)).lines).toEqual([])

  const states = [await claim(one), await claim(one, 2), await claim(two), await claim(three)]
  expect(states).toEqual(['forfeited', 'forfeited', 'forfeited', 'disputed'])
  expect(await statement(a, b)).toMatchObject({ payable: 20, disputed: 10 })
  expect([await claim(one, 3, false), await claim(one, 2)]).toEqual(['returned', 'returned'])
  clock.advance(22 * DAY_MS)
  expect(await claim(four)).toBe('disputed')
  expect((await statement(a, b)).payable).toBe(10)
})

test('a record from before puzzles and stakes is still read', () => {
  const before = { authentication: [], penalties: [], outboundProxies: [], portedOut: [] }
  const old = { iss: 'a.example', seq: 1, class: 'open', ...before, signsAllCalls: false }
  expect(DOMAIN_RECORD.claims.parse(old)).toEqual(old)
})

test('a statement reads back, and no caller becomes a formula', () => {
  const line = fc.record({
    id: fc.stringMatching(/^s[\da-f]{24}$/),
    caller: fc.oneof(fc.string(), fc.constantFrom('=1+1', '+12025550100', '@x', 'a;=1')),
    amount: fc.integer({ min: 1, max: 1_000_000 }),
    state: fc.constantFrom(...STAKE_STATES),
  })
  const domains = ['1a.example', 'b.example']
  fc.assert(
    fc.property(fc.uniqueArray(line, { selector: ({ id }) => id }), (some) => {
      const terms = { payer: domains[0], payee: domains[1] }
      const csv = formatStatement(some.map((each) => ({ ...each, ...terms, time: '2031-01-01' })))
      expect(readStatement(Buffer.from(csv), domains).entries).toEqual(
        some.map(({ caller, ...each }) => ({ ...each, ...terms })),
      )
      expect(csv).not.toMatch(/b\.example,"?[=+\-@]/)
    }),
  )
  const read = (text) => () => readStatement(Buffer.from(text), domains).entries
  const row = `s${'0'.repeat(24)};1a.example;b.example;10;forfeited\n`
  const head = 'ID;Payer;Payee;Amount;State\n'
  expect(read(`sep=;\nStakes, January\n\n${head}${row};;;;\nTotal;;;10;\n`)()).toHaveLength(1)
  expect(read(`Title\n${head}${row}${row}`)).toThrow(/line 4: .* twice/)
  expect(read(head + row.replace('b.ex', 'c.ex'))).toThrow(/line 2: .* not between/)
  expect(read(head + row.replace('10', '1.5'))).toThrow(/line 2: amount/)
  expect(read('')).toThrow(/no columns "payer" and "payee"/)
})
