import { expect, test } from 'vitest'
import {
  befriend,
  CALLER,
  CONSENTING,
  furnish,
  MARK,
  RECORDING,
  WITHHELD,
} from '../../support/household.js'
import { authority, loneNode } from '../../support/nodes.js'
import { mail } from '../relations/support.js'

const [ALICE, BOB] = ['alice@b.example', 'bob@b.example']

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

const RULE = { on: 'inbound', when: 'score > 98', then: 'label' }

/** A sound body for each route that a subscriber may call and that needs one. */
const bodiesFor = ({ call, turtle }) => ({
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
  'POST /v1/relations/{owner}/mail': mail('shop', { From: ALICE }),
  'PUT /v1/rules/{owner}/{name}': RULE,
  'POST /v1/rule-files': turtle,
  'POST /v1/rule-trials/{owner}': { id: call.id, rule: RULE },
})

/** An operation on `owner` with the ids in `made`, once for each place where an owner can be named. */
function requestsFor({ method, path, spec, name }, owner: string, made) {
  const [, , collection] = path.split('/')
  const { id } = { consents: made.consent, relations: made.relation }[collection] ?? made.call
  const [caller, label] = owner === BOB ? ['1001', 'his'] : [CALLER, MARK]
  const address = collection === 'people' ? owner : caller
  const values = { owner, id, address, caller, entry: caller, list: 'allow', name: label }
  const url = path.replace(/\{(\w+)\}/g, (_, key) => encodeURIComponent(values[key]))
  const inQuery = spec.parameters.filter((each) => each.in === 'query')
  const required = inQuery.filter((each) => each.required).map((each) => [each.name, '1001'])
  const naming = inQuery.filter((each) => /^(owner|subscriber|to|search)$/.test(each.name))
  const body = bodiesFor(made)[name]
  return [[], ...naming.map((each) => [[each.name, owner]])].map((more) => ({
    method,
    url: `${url}?${new URLSearchParams([...required, ...more])}`,
    body,
    namesOwner: /\{owner\}|people/.test(path),
    namesCall: body?.id !== undefined || url.includes(made.call.id),
  }))
}

/** A node on which Alice has used every feature, and the routes that are open to subscribers. */
async function alicesNode() {
  const node = await loneNode({ settings: CONSENTING })
  await node.join(await authority())
  const made = await furnish(node, ALICE)
  const { turtle } = await node.api('GET', '/v1/rule-files')
  const operations = (await operationsOf(node)).filter(({ name }) => isOpen('subscriber', name))
  const send = ({ method, url, body }, token = made.token) =>
    node.http(method, url, body, { token })
  return { node, alice: { ...made, turtle }, operations, send }
}

test("a subscriber reads and changes nobody else's data, on any route", async () => {
  const { node, alice, operations, send } = await alicesNode()
  await node.list('domain', 'allow', CALLER, { note: MARK })
  await node.api('PUT', `/v1/rules/domain/${MARK}`, RULE)
  const token = await node.tokenFor(BOB)
  const othersRows = async () =>
    (await node.rows()).filter((row) => row.includes(ALICE) || /^\S+ domain /.test(row))
  const before = await othersRows()
  const ids = [alice.relation.value, alice.relation.id, alice.call.id, alice.consent.id]

  // Bob names Alice, or the domain, or else himself together with Alice's ids.
  for (const owner of [ALICE, 'sip:alice@B.example', 'domain', BOB]) {
    for (const request of operations.flatMap((each) => requestsFor(each, owner, alice))) {
      const { status, body } = await send(request, token)
      const what = `${request.method} ${request.url}`
      if (request.namesOwner && owner !== BOB) {
        expect(`${status}`, what).toMatch(owner === 'domain' ? /^40[03]$/ : /^403$/)
      } else if (request.namesCall) expect(status, what).toBe(404)
      const sent = decodeURIComponent(request.url) + JSON.stringify(request.body)
      const leaked = [ALICE, CALLER, WITHHELD, MARK, ...ids].filter(
        (text) => JSON.stringify(body).includes(text) && !sent.includes(text),
      )
      expect(leaked, what).toEqual([])
    }
  }
  expect(await othersRows()).toEqual(before)
})

test('the same requests work for their owner, are audited, and show no withheld number', async () => {
  const { node, alice, operations, send } = await alicesNode()
  const refused = []
  const unaudited = []
  for (const method of ['GET', 'PUT', 'POST', 'DELETE']) {
    // Her reports and her block have taken these away.
    if (method === 'DELETE') await befriend(node, ALICE)
    const deepestFirst = operations
      .filter((each) => each.method === method)
      .sort((one, other) => other.path.length - one.path.length)
    for (const operation of deepestFirst) {
      const onWithheld = requestsFor(operation, ALICE, { ...alice, call: alice.withheld })
      const onOpen = requestsFor(operation, ALICE, alice)
      for (const request of [...onWithheld.filter((each) => each.namesCall), ...onOpen]) {
        const { status, body } = await send(request)
        expect(JSON.stringify(body), operation.name).not.toContain(WITHHELD.slice(2))
        if (status >= 400 && onOpen.includes(request))
          refused.push(`${operation.name}: ${body.detail}`)
      }
      const [{ action }] = (await node.api('GET', '/v1/audit?limit=1')).entries
      if (method !== 'GET' && action !== operation.name) unaudited.push(operation.name)
    }
  }
  const { data } = await node.api('GET', `/v1/people/${ALICE}`, undefined, { token: alice.token })
  expect(data.changes.length).toBeGreaterThan(20)
  expect(JSON.stringify(data)).not.toContain(WITHHELD.slice(2))
  expect(refused).toEqual([expect.stringMatching(/^POST \/v1\/referrals\S+ no contact of/)])
  expect(unaudited.sort()).toEqual(['POST /v1/referrals/{owner}', 'POST /v1/rule-trials/{owner}'])
})
