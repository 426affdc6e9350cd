import { createHash, randomBytes } from 'node:crypto'
import { decodeSdJwtSync, getClaimsSync } from '@sd-jwt/core'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { attempt } from '../../protocol/errors.js'
import { cardTotal } from '../../protocol/index.js'
import { CATEGORIES } from '../../protocol/scorecard/catalogue.js'
import {
  disclose,
  disclosureDigest,
  makeDisclosure,
  splitPresentation,
} from '../../protocol/scorecard/disclosure.js'
import { federation } from '../support/nodes.js'

const TABLE_I = [
  { category: 'identity', score: 3 },
  { category: 'identity', score: 9 },
  { category: 'device', score: 4 },
  { category: 'device', score: 8 },
  { category: 'reputation', score: 6 },
]

test("Table I's card has a total by each method", () => {
  expect(cardTotal(TABLE_I, 'lowest')).toBe(3)
  expect(cardTotal(TABLE_I, 'category')).toBe((9 + 8 + 6) / 3)
  expect(cardTotal(TABLE_I, 'weighted')).toBe((4 * 9 + 2 * 8 + 3 * 6) / 9)
  expect(cardTotal(TABLE_I, 'weighted', { reputation: 1 })).toBe(6)
})

test('no choice of weights lifts a total above the best claim', () => {
  const claim = fc.record({ category: fc.constantFrom(...CATEGORIES, 'later'), score: fc.nat(10) })
  const weights = fc.dictionary(fc.constantFrom(...CATEGORIES), fc.nat(100))
  fc.assert(
    fc.property(
      fc.array(claim),
      fc.constantFrom('lowest', 'category', 'weighted'),
      weights,
      (claims, method, chosen) => {
        const total = cardTotal(claims, method, chosen)
        expect(total).toBeGreaterThanOrEqual(0)
        expect(total).toBeLessThanOrEqual(Math.max(0, ...claims.map(({ score }) => score)))
      },
    ),
  )
})

test("a disclosure's digest is the one in RFC 9901", () => {
  expect(disclosureDigest('WyJsa2x4RjVqTVlsR1RQVW92TU5JdkNBIiwgIkZSIl0')).toBe(
    'w0I8EKcdCtUPkGCNUrfwVp2xEgNjtoIDlOxc9-PlOhs',
  )
})

test('disclosures that repeat, were not signed or set another name are refused', () => {
  const [one, two] = ['one', 'two'].map((value) => makeDisclosure(randomBytes(16), value))
  const score = Buffer.from('["salt","score",10]').toString('base64url')
  const hiding = (...disclosures) => ({ _sd: disclosures.map(disclosureDigest) })
  expect(disclose([{}, hiding(one), hiding(two)], [two])).toEqual([undefined, undefined, 'two'])
  expect(() => disclose([hiding(one)], [two])).toThrow(/were not signed/)
  expect(() => disclose([hiding(one)], [one, one])).toThrow(/repeat/)
  expect(() => disclose([hiding(one), hiding(one)], [])).toThrow(/repeat/)
  expect(() => disclose([hiding(one, two)], [one, two])).toThrow(/two values/)
  expect(() => disclose([hiding(score)], [score])).toThrow(/malformed/)
  expect(() => splitPresentation(`token~${one}`)).toThrow(/cut off/)
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom('~', 'a', one) }), (text) => {
      expect(
        attempt(() => disclose([{}], splitPresentation(text).disclosures)) ?? [undefined],
      ).toEqual([undefined])
    }),
  )
})

test('an independent SD-JWT library reads a card as this node does', async () => {
  const { a } = await federation('a')
  await a.api('PUT', '/v1/claims/alice/identity.physical', {
    value: 'Müller & Co',
    discloseTo: ['*'],
  })
  await a.api('PUT', '/v1/claims/alice/identity.email', { value: 'secret@a.example' })
  const [, id] = (await a.place('alice', 'bob@b.example')).headers['Vouchline-Scorecard'].split(
    'ref:',
  )
  const { token, secrets } = a.services.identities.issuedCards.get(id)
  const hasher = (data) => createHash('sha256').update(data).digest()
  const { jwt, disclosures } = decodeSdJwtSync(`${token}~${secrets[0].disclosure}~`, hasher)
  const { claims } = getClaimsSync(jwt.payload, disclosures, hasher)
  expect(claims.map(({ score, value }) => [score, value])).toEqual([
    [3, undefined],
    [9, 'Müller & Co'],
    [2, undefined],
  ])
})
