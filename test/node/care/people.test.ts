import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ANONYMOUS } from '../../../protocol/address.js'
import { CALLER, CONSENTING, furnish, MARK, WITHHELD } from '../../support/household.js'
import { authority, federation, loneNode, reason } from '../../support/nodes.js'

const ALICE = '+12025550101'
const LONGER = `${ALICE}9`

async function furnished(owner = ALICE) {
  const node = await loneNode({ settings: CONSENTING })
  await node.join(await authority())
  return { node, ...(await furnish(node, owner)) }
}

/** The tables that name an address, even inside a signed object. */
async function tablesNaming(node, address: string) {
  const opened = (row: string) =>
    row.replace(/eyJ[\w-]+/g, (part) => Buffer.from(part, 'base64url').toString())
  const pattern = new RegExp(`${address.slice(1)}(?!\\d)`)
  const rows = (await node.rows()).filter((row) => pattern.test(opened(row)))
  return [...new Set(rows.map((row) => row.split(' ')[0]))]
}

test('a subscriber exports all that is theirs, and no withheld number or secret', async () => {
  const { node, token } = await furnished()
  const { address, data } = await node.api('GET', '/v1/people/2025550101', undefined, { token })
  expect(address).toBe(ALICE)
  expect(Object.keys(data)).toEqual(
    expect.arrayContaining(
      `calls lists imports minimumScores claims devices roamingUntil learntContacts referrerWeights
      optedOutOfReferrals relations opinions tokens rules policy reviews consents challengeCode
      callersWhoPassed behaviour`.split(/\s+/),
    ),
  )
  expect(data.lists.allow).toMatchObject([{ entry: CALLER, note: MARK }])
  expect(data.opinions).toContainEqual(expect.objectContaining({ caller: ANONYMOUS, spam: true }))
  for (const hidden of [WITHHELD.slice(2), token, '73519046']) {
    expect(JSON.stringify(data)).not.toContain(hidden)
  }
  // A caller gets their own calls, and nothing that their callee wrote.
  const theirs = await node.api('GET', `/v1/people/${CALLER}`)
  expect(theirs.data.calls.length).toBeGreaterThan(1)
  expect(JSON.stringify(theirs)).not.toContain(MARK)
})

test.each([ALICE, 'alice@b.example'])(
  'an erased subscriber is nowhere in the store: %s',
  async (owner) => {
    const { node, token } = await furnished(owner)
    await node.list('bob', 'allow', owner)
    await node.list('bob', 'allow', LONGER)
    await node.screen({ from: owner, to: 'bob' })
    expect((await tablesNaming(node, owner)).length).toBeGreaterThan(20)

    expect(await node.api('DELETE', `/v1/people/${owner}`)).toMatchObject({
      address: owner,
      kept: [],
    })
    expect((await node.api('GET', `/v1/people/${owner}`)).data).toEqual({})
    expect(await tablesNaming(node, owner)).toEqual([])
    expect((await node.http('GET', '/v1/me', undefined, { token })).status).toBe(401)
    expect((await node.api('GET', '/v1/lists/bob/allow')).entries).toMatchObject([
      { entry: LONGER },
    ])
    expect(reason(await node.check({ from: CALLER, to: owner }), 'list')).toBeUndefined()
    const store = join(node.dir, 'store')
    const files = readdirSync(store).filter((name) => /\.(log|ldb)$/.test(name))
    expect(files.filter((name) => readFileSync(join(store, name)).includes(MARK))).toEqual([])
  },
)

test("an erased caller is nowhere in the store, and the callee's own data stays", async () => {
  const { node } = await furnished()
  await expect.poll(() => tablesNaming(node, CALLER)).toContain('item-bodies')
  for (const caller of [CALLER, WITHHELD]) {
    expect((await node.api('DELETE', `/v1/people/${caller}`)).kept).toEqual([])
    expect(await tablesNaming(node, caller)).toEqual([])
  }
  const { data } = await node.api('GET', `/v1/people/${ALICE}`)
  expect(data.lists).toMatchObject({ block: [{ entry: '+1900*' }] })
  expect(data.relations.map(({ kind }) => kind).sort()).toEqual(['message', 'token'])
})

test('what has to stay is named, and a shared rating is withdrawn everywhere', async () => {
  const { a, b } = await federation('ab')
  await a.report({ from: CALLER })
  await b.report({ from: CALLER })
  await b.list('domain', 'block', CALLER)
  const raters = (node) =>
    node.services.reputation.ledger.caller(CALLER).reports.map(({ rater }) => rater)
  await expect.poll(() => [...raters(a), ...raters(b)]).toHaveLength(4)

  const { kept } = await b.api('DELETE', `/v1/people/${CALLER}?keepBlocks=true`)
  expect(kept).toEqual([
    expect.stringMatching(/^1 record in caller-dossiers: the sum of other members' ratings/),
    expect.stringMatching(/^1 record in item-bodies: signed by a member/),
    expect.stringMatching(/^1 record in list-entries: a block entry/),
  ])
  await expect.poll(() => raters(a)).toEqual(['a.example'])

  await b.api('POST', '/v1/outbound', { from: b.number(), to: '911' })
  await b.list('domain', 'block', 'psap@county.example')
  expect((await b.api('DELETE', `/v1/people/${b.number()}`)).kept).toEqual([
    expect.stringMatching(/emergency-calls: an emergency service must be able to call back/),
  ])
  expect(await b.check({ from: 'psap@county.example' })).toMatchObject({ action: 'allow' })
  for (const nobody of ['anonymous', '*@b.example', '+1900*']) {
    expect((await b.http('DELETE', `/v1/people/${nobody}`)).status).toBe(400)
  }
})
