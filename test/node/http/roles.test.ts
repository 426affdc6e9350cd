import { expect, test } from 'vitest'
import { CALLER, CONSENTING, furnish, MARK, RECORDING, WITHHELD } from '../../support/household.js'
import { authority, loneNode } from '../../support/nodes.js'

const [ALICE, BOB] = ['+12025550101', '+12025550102']

/** Each file names the routes of one feature that a role other than admin may call. */
const OPEN_TO = Object.values(
  import.meta.glob('./open-routes/*.ts', { eager: true, import: 'default' }),
)
/** What is open to anyone is open to every role. */
const isOpen = (role: string, name: string) =>
  OPEN_TO.some((open) => open[role]?.test(name) || open.none?.test(name))

async function operationsOf(node) {
  const { paths } = await node.api('GET', '/openapi.json')
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([verb, spec]) => {
      const method = verb.toUpperCase()
      return { method, path, spec, name: `${method} ${path}` }
    }),
  )
}

test('each role reaches its own routes and no others', async () => {
  const node = await loneNode()
  const revoked = await node.api('POST', '/v1/tokens', { role: 'admin' })
  await node.api('DELETE', `/v1/tokens/${revoked.id}`)
  const bearers = [
    ['none', '', /^401$/],
    ['none', revoked.token, /^(401|429)$/],
    ['proxy', (await node.api('POST', '/v1/tokens', { role: 'proxy' })).token, /^403$/],
    ['subscriber', await node.tokenFor('bob'), /^403$/],
  ]
  const operations = await operationsOf(node)
  expect(operations.length).toBeGreaterThan(100)
  for (const { method, path, name } of operations) {
    const url = path
      .replace(/\{owner\}|(?<=people\/)\{address\}/, 'bob')
      .replace('{list}', 'block')
      .replace(/\{\w+\}/g, '1001')
    for (const [role, token, refusal] of bearers) {
      const { status } = await node.http(method, url, undefined, { token })
      const expected = isOpen(role, name) ? /^(20\d|400|404|409)$/ : refusal
      expect(`${status}`, `${role}: ${name}`).toMatch(expected)
    }
  }
})

/** A sound request for each route that a subscriber may call with a body, on the data in `made`. */
const bodiesFor = ({ call }) => ({
  'POST /v1/reports': { id: call.id, spam: true },
  'PUT /v1/reports/{id}/recording': RECORDING,
  'POST /v1/lists/{owner}/{list}': '1001\n',
  'PUT /v1/challenges/codes/{owner}': { code: '91827364' },
  'PUT /v1/consents/{owner}/{id}': { state: 'approved' },
  'PUT /v1/demands/{owner}': { minimum: { identity: 2 } },
  'PUT /v1/policies/{owner}': { withheld: 'label' },
  'PUT /v1/preferences/{owner}': { referrals: true },
  'PUT /v1/roaming/{owner}': { until: '2d' },
  'POST /v1/referrals/{owner}': { callee: '1001' },
  'POST /v1/relations/{owner}/tokens': { label: 'x' },
  'POST /v1/relations/{owner}/addresses': { label: 'x', address: '1001' },
  'POST /v1/relations/{owner}/messages': { label: 'x', messageId: '<2@b.example>' },
  'POST /v1/relations/{owner}/web': { url: 'https://shop.example', html: '' },
  'POST /v1/relations/{owner}/mail': `From: ${ALICE}@b.example\nDate: ${new Date().toUTCString()}\nMessage-ID: <3@b.example>\n\n`,
  'PUT /v1/rules/{owner}/{name}': { on: 'inbound', when: 'score > 98', then: 'label' },
  'POST /v1/rule-files': '',
  'POST /v1/rule-trials/{owner}': { id: call.id, rule: { on: 'inbound', when: 'true', then: 'label' } },
})

/** An operation on `owner`, filled in with the ids in `made`, once for each way of naming them. */
function requestsFor({ method, path, spec, name }, owner: string, made) {
  const [, , collection] = path.split('/')
  const { id } = { consents: made.consent, relations: made.relation }[collection] ?? made.call
  const address = collection === 'people' ? owner : CALLER
  const values = { owner, id, address, list: 'allow', entry: CALLER, caller: CALLER, name: MARK }
  const url = path.replace(/\{(\w+)\}/g, (_, key) => encodeURIComponent(values[key]))
  const inQuery = spec.parameters.filter((each) => each.in === 'query')
  const required = inQuery.filter((each) => each.required).map((each) => [each.name, '1001'])
  const naming = inQuery.filter((each) => /^(owner|subscriber|to|search)$/.test(each.name))
  return [[], ...naming.map((each) => [[each.name, owner]])].map((more) => ({
    method,
    url: `${url}?${new URLSearchParams([...required, ...more])}`,
    body: bodiesFor(made)[name],
    namesOwner: url.includes(encodeURIComponent(owner)),
  }))
}

test("a subscriber reaches nobody else's data, and no withheld number, on any route", async () => {
  const node = await loneNode({ settings: CONSENTING })
  await node.join(await authority())
  const alice = await furnish(node, ALICE)
  await node.list('domain', 'allow', CALLER, { note: MARK })
  await node.api('PUT', `/v1/rules/domain/${MARK}`, bodiesFor(alice)['PUT /v1/rules/{owner}/{name}'])
  const bob = await node.tokenFor(BOB)
  const operations = (await operationsOf(node)).filter(({ name }) => isOpen('subscriber', name))
  const send = ({ method, url, body }, token: string) => node.http(method, url, body, { token })
  const othersRows = async () =>
    (await node.rows()).filter(
      (row) => !row.startsWith('audit ') && (row.includes(ALICE) || /^\S+ domain /.test(row)),
    )
  const before = await othersRows()

  // Bob names Alice, or the domain, or else himself together with Alice's ids.
  const hers = [ALICE, CALLER, WITHHELD, MARK, alice.relation.value, alice.call.id, alice.consent.id]
  for (const operation of operations) {
    for (const owner of [ALICE, '2025550101', 'domain', BOB]) {
      for (const request of requestsFor(operation, owner, alice)) {
        const { status, body } = await send(request, bob)
        const what = `${request.method} ${request.url}`
        if (request.namesOwner && owner !== BOB && operation.path.includes('{')) {
          expect(`${status}`, what).toMatch(owner === 'domain' ? /^40[03]$/ : /^403$/)
        }
        // What Bob sent may come back to him, and he may have stored it under his own name.
        const sent = decodeURIComponent(request.url) + JSON.stringify(request.body) + (owner === BOB ? CALLER + MARK : '')
        const isHis = !operation.path.includes('{') && /rule/.test(operation.path)
        const news = hers.filter((text) => !sent.includes(text) && !(isHis && text === MARK))
        expect(news.filter((text) => JSON.stringify(body).includes(text)), what).toEqual([])
      }
    }
  }
  expect(await othersRows()).toEqual(before)

  // The same requests work for Alice, so it was not their form that kept Bob out.
  const rank = ({ method }) => ['GET', 'PUT', 'POST', 'DELETE'].indexOf(method)
  const inOrder = operations.toSorted((one, other) => rank(one) - rank(other) || other.path.length - one.path.length)
  const refused = []
  const unaudited = []
  const newest = async () => (await node.api('GET', '/v1/audit?limit=1')).entries[0].action
  for (const operation of inOrder) {
    for (const request of requestsFor(operation, ALICE, { ...alice, call: alice.withheld })) {
      const { body } = await send(request, alice.token)
      expect(JSON.stringify(body), operation.name).not.toContain(WITHHELD.slice(2))
      if (request.body?.id || request.url.includes(alice.withheld.id)) continue
      if (body.status >= 400) refused.push(`${operation.name}: ${body.detail}`)
    }
    const [onOpenCall] = requestsFor(operation, ALICE, alice)
    if (onOpenCall.body?.id || onOpenCall.url.includes(alice.call.id)) {
      const { status, body } = await send(onOpenCall, alice.token)
      if (status >= 400) refused.push(`${operation.name}: ${body.detail}`)
    }
    if (operation.method !== 'GET' && (await newest()) !== operation.name) unaudited.push(operation.name)
  }
  expect(refused).toEqual([expect.stringMatching(/^POST \/v1\/referrals\S+ no contact of/)])
  expect(unaudited.sort()).toEqual(['POST /v1/referrals/{owner}', 'POST /v1/rule-trials/{owner}'])
})
