import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { toPem, x509 } from '../../../certs/x509.js'
import { DAY_MS } from '../../../protocol/time.js'
import { loneNode } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { identity, install, pin, present, trusting, X5U } from '../../support/shaken.js'
import { certify, crlOf, pki, USAGE } from '../../support/shaken-pki.js'

const VALID = 'signed with attestation A'
const unknown = new x509.Extension('1.2.3.4', true, Buffer.from([5, 0]))
const detailOf = async (node, leaf, claims = {}) =>
  (await present(node, await identity(leaf, claims))).detail

test.each([
  ['RSA issuers', { root: { rsaBits: 2048 }, ca: { rsaBits: 2048 } }, VALID],
  ['a P-384 root', { root: { curve: 'P-384' }, ca: { hash: 'SHA-384' } }, VALID],
  ['the one number', { leaf: { scope: ['13035550142'] } }, VALID],
  ['a range that ends at the caller', { leaf: { scope: ['13035550100+43'] } }, VALID],
  ['a range that ends before it', { leaf: { scope: ['13035550100+42'] } }, 'does not cover'],
  ['a range that starts after it', { leaf: { scope: ['13035550143+9'] } }, 'does not cover'],
  ['a range of shorter numbers', { leaf: { scope: ['1303555014+9'] } }, 'does not cover'],
  ['an odd provider code', { leaf: { scope: [`spc:a b${'c'.repeat(90)}`] } }, /^spc:[\w-]{22} /],
  ['no TNAuthList', { leaf: { scope: undefined } }, 'no TNAuthList'],
  ['a delegate', { ca: { scope: ['spc:1'] }, leaf: { scope: ['13035550142'] } }, VALID],
  ["a delegate with another's code", { ca: { scope: ['spc:1'] } }, 'its issuer lacks'],
  [
    "numbers beyond the issuer's",
    { ca: { scope: ['13035550100+5'] }, leaf: { scope: ['13035550142'] } },
    'does not cover',
  ],
  ['an expired signer', { leaf: { valid: [-9, -1] } }, "signer's certificate expired"],
  ['a signer not yet valid', { leaf: { valid: [1, 9] } }, 'not valid before'],
  ['an expired CA', { ca: { valid: [-9, -1] } }, 'in the chain expired'],
  ['an expired root', { root: { valid: [-9, -1] } }, 'in the chain expired'],
  ['a CA that may not sign', { ca: { usage: USAGE.cRLSign } }, 'may not issue'],
  ['a root with no room for a CA', { root: { pathLength: 0 } }, 'longer than'],
  ['a signer that is a CA', { leaf: { ca: true } }, 'that of a CA'],
  ['a key for another use', { leaf: { usage: USAGE.keyAgreement } }, 'not meant for signatures'],
  ['SHA-1', { leaf: { hash: 'SHA-1' } }, 'weak signature'],
  ['a short RSA key', { ca: { rsaBits: 1024 } }, 'weak signature'],
  ['an unknown critical extension', { ca: { extensions: [unknown] } }, 'unknown critical'],
])('a chain with %s', async (_, specs, expected) => {
  const world = await pki(specs)
  expect(await detailOf(await trusting(world), world.leaf)).toMatch(expected)
})

test("a root that only has a trusted one's name is not trusted, even if it is sent along", async () => {
  const [real, forged] = [await pki({ root: { name: 'R' } }), await pki({ root: { name: 'R' } })]
  const node = await trusting({ root: real.root })
  await pin(node, forged.leaf.chain + forged.root.pem)
  expect(await detailOf(node, forged.leaf)).toContain('no trusted root')
})

test('a carrier cannot issue certificates', async () => {
  const { root, ca, leaf } = await pki({ leaf: { usage: USAGE.keyCertSign } })
  const child = await certify(leaf, { scope: ['spc:1234'] })
  const node = await trusting({ root })
  install(node, 'more.pem', leaf.pem + ca.pem)
  await pin(node, child.pem)
  expect(await detailOf(node, child)).toContain('may not issue')
})

test('a validated chain still expires, and a renewed root takes over', async () => {
  const clock = movableClock()
  const world = await pki({ root: { name: 'R', valid: [-1, 1] } })
  const node = await trusting(world, { options: clock })
  const detail = () => detailOf(node, world.leaf, { nowMs: clock.now() })
  expect(await detail()).toContain(VALID)
  clock.advance(2 * DAY_MS)
  expect(await detail()).toContain('expired')
  const renewed = await certify(undefined, { name: 'R', ca: true, keys: world.root.keys })
  install(node, 'renewed.pem', renewed.pem)
  await expect.poll(detail).toContain(VALID)
})

test('roots come and go while the node runs, and a bad file spoils nothing', async () => {
  const { root, leaf } = await pki()
  const node = await loneNode()
  expect(await pin(node, leaf.chain)).toMatchObject({
    trusted: false,
    warnings: [expect.stringContaining('no trusted root')],
  })
  install(node, 'bad.pem', root.pem.slice(0, 200))
  install(node, 'root.cer', root.der)
  await expect.poll(() => detailOf(node, leaf)).toContain(VALID)
  expect(await node.api('GET', '/v1/shaken')).toMatchObject({
    certificates: [{ file: 'root.cer', root: true }],
    pins: [{ url: X5U, trusted: true }],
    warnings: [expect.stringContaining('bad.pem is skipped: it is cut off')],
  })
  rmSync(join(node.dir, 'shaken-roots'), { recursive: true })
  await expect.poll(() => detailOf(node, leaf)).toContain('no trusted root')
})

test('a chain is pinned in any order and encoding', async () => {
  const { root, ca, leaf } = await pki()
  const node = await trusting({ root })
  const forms = [
    `subject=x\n${root.pem}${ca.pem}${leaf.pem}${leaf.pem}`,
    Buffer.from(`\ufeff${leaf.chain.replaceAll('\n', '\r\n')}`, 'utf16le'),
    Buffer.concat([ca.der, leaf.der]),
  ]
  for (const form of forms) {
    expect(await pin(node, form)).toMatchObject({ signer: 'spc:1234', trusted: true, warnings: [] })
  }
})

test('a bad pin is refused with its cure, and only an admin may pin', async () => {
  const { root, ca, leaf } = await pki()
  const node = await trusting({ root, leaf })
  const second = await certify(ca, {})
  await expect(pin(node, '')).rejects.toThrow('400: it holds no certificate')
  await expect(pin(node, ca.pem)).rejects.toThrow("add the signer's own")
  await expect(pin(node, leaf.pem + second.pem)).rejects.toThrow('keep only one')
  await expect(pin(node, leaf.der.subarray(0, 200))).rejects.toThrow('damaged')
  await expect(pin(node, leaf.chain, 'chain.pem')).rejects.toThrow("not a certificate's URL")
  const { token } = await node.api('POST', '/v1/tokens', { role: 'proxy' })
  const refusal = await node.http('PUT', `/v1/shaken/pins?url=${X5U}`, second.chain, { token })
  expect(refusal.status).toBe(403)
  expect(await detailOf(node, leaf)).toContain(VALID)
})

test('CRLs in the folder revoke, but only those that the right key signed', async () => {
  const crlUrl = 'https://crl.example/ca.crl'
  const { root, ca, leaf } = await pki({
    root: { rsaBits: 2048 },
    ca: { name: 'C' },
    leaf: { crlUrl },
  })
  const node = await trusting({ root, leaf })
  const withCrl = async (content: string | Buffer) => {
    install(node, 'list.crl', content)
    await node.api('GET', '/v1/shaken')
    return detailOf(node, leaf)
  }
  const impostor = await certify(undefined, { name: 'C', ca: true })
  expect(await withCrl(await crlOf(impostor, [leaf]))).toMatch(/attestation A.*fetching is off$/)
  expect(await withCrl(await crlOf(ca, []))).toMatch(/may use this number$/)
  expect(await withCrl(await crlOf(ca, [root], { days: -1 }))).toMatch(/A.*CRL is out of date$/)
  expect(await withCrl(toPem(await crlOf(ca, [root, leaf], { days: -1 }), 'X509 CRL'))).toBe(
    "the signer's certificate is revoked",
  )
  expect(await withCrl(await crlOf(root, [leaf]))).toContain(VALID)
  expect(await withCrl(await crlOf(root, [ca]))).toBe('a CA in the chain is revoked')
})

test("an indirect CRL counts once its signer's certificate is in the folder", async () => {
  const { root, ca, leaf } = await pki()
  const administrator = await certify(undefined, { usage: USAGE.cRLSign })
  const node = await trusting({ root, leaf })
  install(node, 'pa.crl', await crlOf(administrator, [root, leaf], { onBehalfOf: ca }))
  expect((await node.api('GET', '/v1/shaken')).crls).toMatchObject([{ revoked: 2 }])
  expect(await detailOf(node, leaf)).toContain(VALID)
  install(node, 'pa.pem', administrator.pem)
  await expect.poll(() => detailOf(node, leaf)).toContain('revoked')
})
