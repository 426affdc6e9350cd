import { expect, test } from 'vitest'
import { NodeClient } from '../../../node/client.js'
import { DAY_MS } from '../../../protocol/time.js'
import { loneNode } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

const entriesOf = async (node, query = '') => (await node.api('GET', `/v1/audit?${query}`)).entries

test('a change is recorded with who made it, running or stopped, and nothing else is', async () => {
  const node = await loneNode()
  const made = await node.api('POST', '/v1/tokens', { role: 'subscriber', subscriber: 'bob' })
  const { token } = made
  await node.api('PUT', '/v1/lists/bob/block/(303)%20555-0142', { note: 'mine' }, { token })
  await node.screen({ from: '+13035550142', callId: 'c' })
  await node.check({ from: '+13035550142' })
  await node.api('POST', '/v1/outbound', { from: 'bob', to: '+13035550142' })
  await node.api('POST', '/v1/events', { callId: 'c', type: 'answered' })
  await node.api('POST', '/v1/lists/bob/allow?dryRun=true', '1001', { type: 'text/plain' })
  expect((await node.http('PUT', '/v1/lists/domain/block/1', {}, { token })).status).toBe(403)
  await node.stop()
  const client = await NodeClient.open(node.dir)
  await client.request('DELETE', `/v1/tokens/${made.id}`).finally(() => client.close())
  await node.start()

  expect(await entriesOf(node)).toMatchObject([
    {
      action: 'DELETE /v1/tokens/{id}',
      who: { role: 'admin', token: 'admin.token', user: expect.any(String) },
      details: { id: made.id },
    },
    {
      action: 'PUT /v1/lists/{owner}/{list}/{entry}',
      time: expect.stringMatching(/^\d{4}-.*Z$/),
      who: {
        role: 'subscriber',
        token: made.id,
        subscriber: 'bob@b.example',
        address: '127.0.0.1',
      },
      details: { owner: 'bob@b.example', list: 'block', entry: '+13035550142' },
    },
    { action: 'POST /v1/tokens', details: { id: made.id, subscriber: 'bob@b.example' } },
  ])
})

test('no token, code or hidden value reaches the audit log', async () => {
  const node = await loneNode()
  const token = await node.tokenFor('bob')
  const relation = await node.api('POST', '/v1/relations/bob/tokens', { label: 'shop' })
  await node.api('POST', `/v1/relations/bob/${relation.value}/revoke`)
  await node.api('POST', '/v1/relations/bob/messages', { label: 'x', messageId: '<m1d@b.example>' })
  await node.api('PUT', '/v1/claims/bob/identity.authenticated', { value: 'hidden-value' })
  await node.api('PUT', '/v1/challenges/codes/bob', { code: '73519046' })
  const entries = await entriesOf(node)
  expect(entries).toHaveLength(6)
  const secrets = [
    node.token,
    token,
    relation.value,
    relation.id,
    'm1d',
    'hidden-value',
    '73519046',
  ]
  expect(secrets.filter((secret) => JSON.stringify(entries).includes(secret))).toEqual([])
})

test('the log is searched, paged, and dropped when it is old', async () => {
  const clock = movableClock()
  const node = await loneNode({ settings: { audit: { keepDays: 2 } }, options: { now: clock.now } })
  await node.list('domain', 'block', '1001')
  clock.advance(DAY_MS)
  const since = new Date(clock.now()).toISOString()
  for (const entry of ['1002', '1003', '1004']) await node.list('domain', 'block', entry)
  const found = async (query = '') =>
    (await entriesOf(node, query)).map(({ details }) => details.entry.slice(0, 4))

  const { next } = await node.api('GET', '/v1/audit?limit=2')
  expect(await found(`before=${next}`)).toEqual(['1002', '1001'])
  expect(await found(`since=${since}`)).toEqual(['1004', '1003', '1002'])
  expect(await found('search=1003@B.example')).toEqual(['1003'])
  clock.advance(1.5 * DAY_MS)
  await node.restart()
  await expect
    .poll(async () => (await node.rows()).filter((row) => /^audit/.test(row)))
    .toHaveLength(3)
  expect(await found()).toEqual(['1004', '1003', '1002'])
})
