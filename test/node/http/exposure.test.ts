import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { get } from 'node:https'
import { connect } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { SIGN_IN_LIMITS } from '../../../node/access/sign-ins.js'
import { NodeClient } from '../../../node/client.js'
import { loneNode, TestNode } from '../../support/nodes.js'
import { writeTls } from '../../support/tls.js'

test('HTTPS serves clients and the command, and a reload renews its certificate', async () => {
  const node = await new TestNode().init()
  const first = await writeTls(node.dir)
  node.configure({ http: { tls: { certificate: 'https.pem', key: 'https.key' } } })
  await node.start()
  const statusTrusting = async (ca: string) => {
    const options = { ca, servername: 'node.b.example', agent: false }
    const [response] = await once(get(`${node.endpoints.http}/healthz`, options), 'response')
    return response.resume().statusCode
  }
  const client = await NodeClient.open(node.dir)
  onTestFinished(() => client.close())
  const reload = () => client.request('POST', '/v1/reload')
  expect(node.endpoints.http).toMatch(/^https:\/\/127.0.0.1:\d+$/)
  expect(await statusTrusting(first.pem)).toBe(200)

  // Half a renewal: the new key with the old certificate.
  const second = await writeTls(node.dir)
  writeFileSync(first.tls.certificate, first.pem)
  await expect(reload()).rejects.toThrow(/http.tls.key: .* does not belong to/)
  expect(await statusTrusting(first.pem)).toBe(200)

  writeFileSync(first.tls.certificate, `\ufeff${second.pem.replaceAll('\n', '\r\n')}`)
  expect(await reload()).toMatchObject({ applied: ['http.tls.certificate'] })
  expect(await statusTrusting(second.pem)).toBe(200)
  await expect(statusTrusting(first.pem)).rejects.toThrow(/self.signed/)
  node.configure()
  expect(await reload()).toEqual({ applied: [], needsRestart: ['http.tls'] })

  const wrong = { ...node.endpoints, httpsFingerprint: first.fingerprint }
  writeFileSync(join(node.dir, 'endpoints.json'), JSON.stringify(wrong))
  await expect(reload()).rejects.toThrow('its certificate is not the one in endpoints.json')

  // A health check that connects and says nothing must not hold up a stop.
  const silent = connect(Number(new URL(node.endpoints.http).port), '127.0.0.1')
  await once(
    silent.on('error', () => undefined),
    'connect',
  )
  expect(await statusTrusting(second.pem)).toBe(200)
  await node.stop()
})

test('wrong tokens are limited, and lock out nobody who has a right one', async () => {
  let nowMs = Date.now()
  const node = await loneNode({ options: { now: () => nowMs } })
  const proxy = await node.api('POST', '/v1/tokens', { role: 'proxy' })
  const ask = (token: string) => node.http('GET', '/v1/me', undefined, { token })
  const { failures } = SIGN_IN_LIMITS
  const replies = await Promise.all(Array.from({ length: failures + 5 }, (_, n) => ask(`no-${n}`)))
  const refused = replies.filter(({ status }) => status === 429)
  expect(replies.filter(({ status }) => status === 401)).toHaveLength(failures)
  expect(refused.map(({ headers }) => headers.get('retry-after'))).toEqual(Array(5).fill('6'))

  expect((await ask(proxy.token)).body).toMatchObject({ role: 'proxy', domain: 'b.example' })
  expect((await ask(await node.tokenFor('bob'))).body.subscriber).toBe('bob@b.example')
  expect((await node.http('GET', '/healthz')).status).toBe(200)
  nowMs += 6000 + 1
  expect((await ask('no')).status).toBe(401)
})

test('the store holds no token, only its hash', async () => {
  const node = await loneNode()
  const token = await node.tokenFor('bob')
  await node.api('PUT', '/v1/lists/bob/block/1001', {}, { token })
  const rows = (await node.rows()).join('\n')
  expect(rows).toMatch(/^tokens \w{64} .*bob@b.example/m)
  for (const secret of [
    token.slice(3),
    readFileSync(join(node.dir, 'admin.token'), 'utf8').trim(),
  ]) {
    expect(rows).not.toContain(secret)
  }
})

test('a client that sends too much is heard out, so that it gets to read why', async () => {
  const node = await loneNode()
  const client = await NodeClient.open(node.dir)
  const body = Buffer.alloc(16 * 1024 * 1024, ' ')
  await expect(client.request('POST', '/v1/tokens', { body })).rejects.toThrow('over the limit')
})
