import { generateKeyPairSync, X509Certificate } from 'node:crypto'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createAuthority, openAuthority } from '../../certs/authority.js'
import { readCrl, signCrl } from '../../certs/crl.js'
import { readChain } from '../../certs/member-certificate.js'
import { createRequest } from '../../certs/request.js'
import { createRoot } from '../../certs/root.js'
import { decodeTnAuthList, encodeTnAuthList } from '../../certs/tn-auth-list.js'
import { pemBlocks, toPem } from '../../certs/x509.js'
import { generateKeys, parseKeys } from '../../node/setup/keys.js'
import { mergeRanges } from '../../protocol/number-ranges.js'
import { MOST_FRAME_BYTES } from '../../protocol/peer-messages.js'
import { DAY_MS } from '../../protocol/time.js'
import { authority } from '../support/nodes.js'
import { movableClock, scratch } from '../support/scratch.js'

const membership = { class: 'membership' } as const

function request(domain: string, numbers: string[] = [], keys = parseKeys(generateKeys())) {
  return createRequest({ domain, numbers, peerId: keys.peerId }, keys.signing)
}

test('a certificate binds domain, numbers, class and peer id, as OpenSSL reads it too', async () => {
  const keys = parseKeys(generateKeys())
  const { pem } = await (await authority()).issue(
    await request('a.example', ['+1202555', '+4144'], keys),
    membership,
  )
  const [leaf, root] = pemBlocks(pem, 'CERTIFICATE').map((der) => new X509Certificate(der))
  expect(leaf.checkIssued(root) && leaf.verify(root.publicKey)).toBe(true)
  expect(leaf.subjectAltName).toBe(
    `URI:sip:a.example, URI:urn:vouchline:peer:${keys.peerId}, URI:urn:vouchline:class:membership`,
  )
  expect(leaf.keyUsage).toEqual(['1.3.6.1.5.5.7.3.20'])
  expect(readChain(pem).certificate).toMatchObject({
    numbers: ['+1202555', '+4144'],
    class: 'membership',
  })
})

test('number ranges are encoded as RFC 8226 has it, with explicit tags', () => {
  const ascii = (text: string) => Buffer.from(text).toString('hex')
  expect(Buffer.from(encodeTnAuthList(['+12345678901234'])).toString('hex')).toBe(
    `302aa210160e${ascii('12345678901234')}a1163014160f${ascii('123456789012340')}02010a`,
  )
})

test('any set of ranges comes back from its encoding', () => {
  fc.assert(
    fc.property(fc.array(fc.stringMatching(/^\+[1-9]\d{0,14}$/), { minLength: 1 }), (ranges) => {
      expect(decodeTnAuthList(encodeTnAuthList(ranges))).toEqual(mergeRanges(ranges))
    }),
  )
})

test.each(['+1202555', '+1202', '+12025550100'])(
  '%s is refused as an overlap, and nothing is issued',
  async (range) => {
    const ca = await authority()
    await ca.issue(await request('a.example', ['+1202555']), membership)
    await expect(ca.issue(await request('b.example', [range]), membership)).rejects.toThrow(
      `${range} overlaps +1202555 of a.example`,
    )
    expect(await ca.list()).toHaveLength(1)
  },
)

test('a range is free for its own domain, and for others once it is revoked or has expired', async () => {
  const clock = movableClock()
  const ca = await authority(clock)
  const issue = async (domain: string) => ca.issue(await request(domain, ['+1202555']), membership)
  await issue('a.example')
  await issue('a.example')
  await ca.revoke({ domain: 'A.example' })
  await issue('b.example')
  clock.advance(366 * DAY_MS)
  await issue('c.example')
  expect((await ca.list()).map(({ status }) => status)).toEqual([
    'revoked',
    'revoked',
    'expired',
    'valid',
  ])
})

test("of two overlapping requests at once, one wins; and nobody gets another's peer id", async () => {
  const ca = await authority()
  const keys = parseKeys(generateKeys())
  const requests = await Promise.all(
    ['a', 'b'].map((name) => request(`${name}.example`, ['+1202'])),
  )
  const results = await Promise.allSettled(requests.map((each) => ca.issue(each, membership)))
  expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected'])
  await ca.issue(await request('c.example', [], keys), membership)
  await expect(ca.issue(await request('d.example', [], keys), membership)).rejects.toThrow(
    /peer id belongs to c.example/,
  )
})

test('a request that was changed, cut off or is none is refused', async () => {
  const ca = await authority()
  const pem = await request('a.example')
  const [der] = pemBlocks(pem, 'CERTIFICATE REQUEST')
  der.write('sip:b', der.indexOf('sip:a'))
  await expect(ca.review(toPem(der, 'CERTIFICATE REQUEST'))).rejects.toThrow(/signature is wrong/)
  await expect(ca.review(pem.slice(0, 200))).rejects.toThrow(/cut off/)
  await expect(ca.review(toPem(der.subarray(0, 99), 'CERTIFICATE REQUEST'))).rejects.toThrow(
    /damaged/,
  )
  await expect(ca.review('hello')).rejects.toThrow(/no certificate request/)
})

test('each CRL has a higher number and all revocations, and only its own CA is believed', async () => {
  const ca = await authority()
  const a = await ca.issue(await request('a.example'), membership)
  const b = await ca.issue(await request('b.example'), membership)
  const { root } = readChain(a.pem)
  const first = await ca.revoke({ serial: a.serial.toUpperCase().replace(/..(?!$)/g, '$&:') })
  await ca.revoke({ domain: 'b.example' })
  expect(readCrl(first.crl.pem, root)).toMatchObject({
    number: 2,
    serials: new Set([a.serial]),
  })
  expect(readCrl((await ca.refreshCrl()).pem, root)).toMatchObject({
    number: 4,
    serials: new Set([a.serial, b.serial]),
  })
  const foreign = await (await authority()).refreshCrl()
  expect(() => readCrl(foreign.pem, root)).toThrow(/not signed by the CA/)
  await expect(ca.revoke({ domain: 'x.example' })).rejects.toThrow(/no certificate with domain/)
})

test('the largest certificate and CRL can be read, and fit a peer message', async () => {
  const numbers = Array.from({ length: 200 }, (_, index) => `+${100 + index}`)
  const { pem } = await (await authority()).issue(await request('a.example', numbers), membership)
  expect(readChain(pem).certificate.numbers).toEqual(numbers)
  expect(readChain(pem).certificate.der.toString('base64').length).toBeLessThan(100 * 1024)

  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const now = new Date()
  const root = await createRoot('Large', privateKey, { notBefore: now, notAfter: now })
  const entries = Array.from({ length: 5000 }, (_, index) => ({
    serialNumber: `${10_000 + index}`.padEnd(22, 'a'),
    revocationDate: now,
  }))
  const crl = await signCrl(
    { number: 1, thisUpdate: now, nextUpdate: now, entries },
    { root, privateKey },
  )
  expect(readCrl(crl, root).serials.size).toBe(5000)
  expect(JSON.stringify({ re: 1, body: { pem: crl } }).length).toBeLessThan(MOST_FRAME_BYTES)
})

test("a CA's key is its owner's alone, and is never overwritten", async () => {
  const dir = join(scratch(), 'ca')
  const { fingerprint } = await createAuthority({ dir, name: 'Zürich, "Nord" + Süd' })
  expect(statSync(join(dir, 'ca.key')).mode & 0o777).toBe(0o600)
  await expect(createAuthority({ dir, name: 'Other' })).rejects.toThrow(/already holds a CA/)
  expect(await openAuthority({ dir })).toMatchObject({ fingerprint, name: 'Zürich, "Nord" + Süd' })
})
