import { expect, test } from 'vitest'
import { readBundle } from '../../certs/shaken/bundle.js'
import { MOST_PEM_BYTES } from '../../certs/x509.js'
import { textToDer } from '../fuzz/der-text.js'

const hex = (text: string) => Buffer.from(text).toString('hex')
const named = (name: string) => `(30 (31 (30 (06 550403)(0c ${hex(name)}))))`
const TIME = `(17 ${hex('300101000000Z')})`
const ECDSA = '(30 (06 2a8648ce3d040302))'
const REASON = '(30 (06 551d15)(04 (0a 01)))'
const issuedBy = (name: string) => `(30 (06 551d1d)(01 ff)(04 (30 (a4 ${named(name)}))))`
const serialOf = (index: number) => (0x100000 + index).toString(16)
const entry = (index: number, more = '') =>
  `(30 (02 ${serialOf(index)})${TIME}(30 ${REASON}${more}))`
const entries = (count: number, more: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => entry(index, more(index))).join('')

/** Its signature is none, which reading does not look at. */
const listOf = (revoked: string, issuer = 'Own') =>
  textToDer(`(30 (30 (02 01)${ECDSA}${named(issuer)}${TIME}${TIME}(30 ${revoked}))${ECDSA}(03 00))`)
const read = (der: Buffer) => readBundle(der, 1).crls[0]

test('a list that fills the size limit is read whole, each entry under its issuer', () => {
  const der = listOf(entries(14_500, (index) => (index === 10_000 ? issuedBy('Other') : '')))
  expect(der.length / MOST_PEM_BYTES).toBeCloseTo(0.995, 2)
  const crl = read(der)
  const issuersOf = (index: number) =>
    ['CN=Own', 'CN=Other'].filter((issuer) => crl.lists({ issuer, serial: serialOf(index) }))
  expect(crl).toMatchObject({ size: 14_500, isIndirect: true, nextUpdateMs: Date.UTC(2030, 0) })
  expect([0, 9999, 10_000, 14_499, 14_500].map(issuersOf)).toEqual([
    ['CN=Own'],
    ['CN=Own'],
    ['CN=Other'],
    ['CN=Other'],
    [],
  ])
})

test('every entry may name its issuer, but only so many different ones', () => {
  const among = (issuers: number) => listOf(entries(2000, (n) => issuedBy(`CA ${n % issuers}`)))
  expect(read(among(200)).lists({ issuer: 'CN=CA 7', serial: serialOf(1807) })).toBe(true)
  expect(() => read(among(201))).toThrow(/over 200 issuers/)
  expect(() => read(listOf(entry(0, issuedBy('a'.repeat(33_000)))))).toThrow(/32768 bytes/)
})

test('a list that is cut short, or has an outsize field, is refused', () => {
  const der = listOf(entries(20, () => ''))
  for (let length = 4; length < der.length; length++)
    expect(() => read(der.subarray(0, length)), `${length} bytes`).toThrow(/damaged/)
  expect(() => read(listOf('', 'a'.repeat(8192)))).toThrow(/field .* over 8192 bytes/)
})
