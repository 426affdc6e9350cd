import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { decodeJwt } from 'jose'
import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { loneNode, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { CALLEE, CALLER, present, signingNode, trusting } from '../../support/shaken.js'
import { certify, pki } from '../../support/shaken-pki.js'
import { sipRequest, udpClient } from '../../support/sip.js'

const world = await pki()
const { leaf } = world

test('a call signed at one node, over HTTP or SIP, is verified at another', async () => {
  const [a, b] = [await (await signingNode(leaf)).start(), await trusting(world)]
  const client = await udpClient(a.endpoints.sipOutbound)
  const headers = [
    (await a.place('303-555-0142', CALLEE)).headers.Identity,
    (await client.ask(sipRequest({ uri: `sip:${CALLEE}@b.example` }))).header('Identity'),
  ]
  for (const header of headers) expect((await present(b, header)).identity).toBe('verified')
  expect(decodeJwt(headers[0].split(';')[0]).origid).toMatch(
    /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/,
  )
})

test('the settings choose the attestation, and the key may be DER or UTF-16', async () => {
  const node = await signingNode(leaf, { attestation: 'B' })
  const pem = leaf.key.export({ type: 'pkcs8', format: 'pem' })
  for (const key of [
    leaf.key.export({ type: 'pkcs8', format: 'der' }),
    Buffer.from(pem, 'utf16le'),
  ]) {
    writeFileSync(join(node.dir, 'shaken.key'), key)
    const { headers } = await (await node.restart()).place(CALLER, CALLEE)
    expect(decodeJwt(headers.Identity.split(';')[0]).attest).toBe('B')
  }
})

test('a call that cannot be signed passes, and says why', async () => {
  const clock = movableClock()
  const narrow = await certify(world.ca, { scope: [CALLER.slice(1)] })
  const node = await (await signingNode(narrow, {}, { options: clock })).start()
  const why = async (call = {}) => {
    const verdict = await node.api('POST', '/v1/outbound', { from: CALLER, to: CALLEE, ...call })
    expect([verdict.action, verdict.headers]).toEqual(['allow', {}])
    return reason(verdict, 'shaken').detail
  }
  expect(await why({ from: '+14155550101' })).toContain("none of this domain's numbers")
  expect(await why({ from: 'alice@a.example' })).toContain("none of this domain's numbers")
  expect(await why({ from: '+13035550143' })).toContain('does not cover')
  expect(await why({ to: 'bob@b.example' })).toContain('not a telephone number')
  expect(await why({ headers: { Privacy: 'id' } })).toContain('withholds')
  clock.advance(31 * DAY_MS)
  await node.restart()
  expect(await why()).toContain('expired')
  expect((await node.api('GET', '/v1/shaken')).warnings).toEqual([
    expect.stringContaining('so no call is signed'),
  ])
})

test('a node without a certificate says nothing about SHAKEN', async () => {
  const verdict = await (await loneNode()).api('POST', '/v1/outbound', { from: CALLEE, to: CALLER })
  expect([verdict.headers, reason(verdict, 'shaken')]).toEqual([{}, undefined])
})

test.each([
  [{ key: 'other.key' }, /shaken\.signing\.key: .*other\.key: it does not belong/],
  [{ key: 'locked.key' }, /shaken\.signing\.key: .*no passphrase/],
  [{ key: 'shaken.pem' }, /shaken\.signing\.key: .*holds no private key/],
  [{ key: 'gone.key' }, /shaken\.signing\.key: .*gone\.key: it cannot be read/],
  [{ certificate: 'shaken.key' }, /shaken\.signing\.certificate: .*holds no certificate/],
  [{ x5u: undefined }, /line \d+: shaken\.signing\.x5u: it is missing/],
  [{ x5u: 'certs.example' }, /shaken\.signing\.x5u: .* is not a certificate's URL/],
])('%o stops the start, and names the setting', async (signing, message) => {
  const node = await signingNode(leaf, signing)
  const pem = { type: 'pkcs8', format: 'pem' }
  writeFileSync(join(node.dir, 'other.key'), world.ca.key.export(pem))
  const locked = leaf.key.export({ ...pem, cipher: 'aes-128-cbc', passphrase: 'word' })
  writeFileSync(join(node.dir, 'locked.key'), locked)
  await expect(node.start()).rejects.toThrow(message)
})
