import { generateKeyPairSync, randomBytes } from 'node:crypto'
import fc from 'fast-check'
import { compactVerify } from 'jose'
import { expect, test } from 'vitest'
import { VouchlineError, verifyScorecard } from '../../protocol/index.js'
import { CALL_PROOF, issueCallProof } from '../../protocol/scorecard/call-proof.js'
import { ASSERTION, issueScorecard, SCORECARD } from '../../protocol/scorecard/card.js'
import {
  isSignedBy,
  isSignedBySync,
  lifetimeFrom,
  readToken,
  signToken,
  signTokenSync,
} from '../../protocol/signed.js'

const NOW = Date.UTC(2030, 0, 1)
const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
const key = { kid: '1000010123456789abcdef', privateKey }
const CONTENT = { db: 'vouchline/1', method: 'lowest', claims: [] }
const credential = () => ({ domain: 'a.example', numbers: ['+1202551'], publicKey })
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url')

async function signed({
  caller = 'alice@a.example',
  issuer = 'a.example',
  signer = key,
  at = NOW,
} = {}) {
  const scorecard = issueScorecard({ iss: issuer, sub: caller, ...CONTENT }, signer, at)
  const call = { caller, callee: 'bob@b.example', calleeDomain: 'b.example', card: scorecard }
  const proof = issueCallProof({ ...call, salt: randomBytes(16) }, signer, at)
  return { caller, callee: call.callee, receiver: 'b.example', scorecard, proof, nowMs: NOW }
}

test('a card and its proof verify, and the proof does not name the callee', async () => {
  const call = await signed()
  const verified = await verifyScorecard(call, credential)
  expect(verified).toMatchObject({ issuer: 'a.example', proofExpiresMs: NOW + 60_000 })
  expect(JSON.stringify(readToken(CALL_PROOF, verified.proof).claims)).not.toContain('bob')
})

test('node:crypto and jose accept what the other signed', async () => {
  const call = await signed()
  const { protectedHeader } = await compactVerify(call.proof.split(';')[0], publicKey)
  expect(protectedHeader).toEqual({ alg: 'ES256', typ: 'vl-proof', kid: key.kid })
  await compactVerify(call.scorecard, publicKey)
  expect(isSignedBySync(readToken(SCORECARD, await cardWith({})), publicKey)).toBe(true)
})

const stranger = {
  ...key,
  privateKey: generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey,
}
const altered = (change) => async () => {
  const call = await signed()
  return { ...call, ...(await change(call)) }
}
const cardWith = (claims) =>
  signToken(
    SCORECARD,
    {
      ...lifetimeFrom(NOW, 60_000),
      iss: 'a.example',
      sub: 'alice@a.example',
      ...CONTENT,
      ...claims,
    },
    key,
  )

test.each([
  ['signed with another key', () => signed({ signer: stranger }), /scorecard is forged/],
  [
    'with a forged proof',
    altered(async () => ({ proof: (await signed({ signer: stranger })).proof })),
    /proof is forged/,
  ],
  ['that has expired', altered(() => ({ nowMs: NOW + 60_000 })), /call proof has expired/],
  ['from the future', () => signed({ at: NOW + 120_000 }), /in the future/],
  ['redirected', altered(() => ({ callee: 'carol@b.example' })), /another callee/],
  ['taken to another domain', altered(() => ({ receiver: 'c.example' })), /another domain/],
  ['used by another caller', altered(() => ({ caller: 'mallory@a.example' })), /another caller/],
  ["for another domain's user", () => signed({ caller: 'carol@c.example' }), /not certified/],
  ["for another domain's number", () => signed({ caller: '+12025530000' }), /not certified/],
  ["in another domain's name", () => signed({ issuer: 'c.example' }), /not certified/],
  [
    'swapped for a better one',
    altered(async () => ({ scorecard: await cardWith({}) })),
    /another scorecard/,
  ],
  [
    'of a later version',
    altered(async () => ({ scorecard: await cardWith({ v: 2 }) })),
    /newer version/,
  ],
  [
    'that would live for ever',
    altered(async () => ({ scorecard: await cardWith({ exp: 2 ** 32 - 1 }) })),
    /too long a life/,
  ],
  [
    'that is really a proof',
    altered((call) => ({ scorecard: call.proof.split(';')[0] })),
    /malformed/,
  ],
  ['without its salt', altered((call) => ({ proof: call.proof.split(';')[0] })), /no salt/],
  ['with a huge proof', altered((call) => ({ proof: call.proof + ';'.repeat(2048) })), /over 1024/],
  ['that is huge', altered(() => ({ scorecard: 'a'.repeat(33_000) })), /over 32768 bytes/],
  [
    'with alg none',
    altered((call) => ({
      scorecard: call.scorecard.replace(
        /^[^.]+/,
        encode({ alg: 'none', typ: 'vl-card', kid: key.kid }),
      ),
    })),
    /malformed/,
  ],
])('a card %s is refused', async (_, make, why) => {
  await expect(verifyScorecard(await make(), credential)).rejects.toThrow(why)
})

test('no change to what was signed goes unnoticed', async () => {
  const call = await signed()
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('scorecard', 'proof'),
      fc.nat(),
      fc.constantFrom(...'Aq0_.; '),
      async (field, at, character) => {
        const text = call[field]
        const index = at % (text.lastIndexOf('.') + 80)
        fc.pre(text[index] !== character)
        const changed = {
          ...call,
          [field]: text.slice(0, index) + character + text.slice(index + 1),
        }
        await expect(verifyScorecard(changed, credential)).rejects.toBeInstanceOf(VouchlineError)
      },
    ),
  )
})

test('node:crypto and jose agree on any signature, and on keys of other kinds', async () => {
  const { scorecard } = await signed()
  const [header, payload, signature] = scorecard.split('.')
  const edits = fc.array(fc.tuple(fc.nat(63), fc.nat(32), fc.nat(255)), { maxLength: 2 })
  await fc.assert(
    fc.asyncProperty(edits, async (runs) => {
      const bytes = Buffer.from(signature, 'base64url')
      for (const [at, length, byte] of runs) bytes.fill(byte, at, Math.min(64, at + length))
      const card = readToken(SCORECARD, `${header}.${payload}.${bytes.toString('base64url')}`)
      expect(isSignedBySync(card, publicKey)).toBe(await isSignedBy(card, publicKey))
    }),
  )

  const other = generateKeyPairSync('ec', { namedCurve: 'secp256k1' })
  const { claims } = readToken(SCORECARD, scorecard)
  const card = readToken(SCORECARD, signTokenSync(SCORECARD, claims, { ...key, ...other }))
  for (const wrong of [other.publicKey, generateKeyPairSync('ed25519').publicKey]) {
    expect([isSignedBySync(card, wrong), await isSignedBy(card, wrong)]).toEqual([false, false])
  }
})

test.each([
  { v: undefined },
  { v: '1' },
  { v: 0 },
  { v: 2.5 },
  { iat: -1 },
  { iat: `${NOW / 1000}` },
  { exp: NOW / 1000 + 0.5 },
  { exp: 2 ** 32 },
  { exp: null },
])('a token with %o is malformed', async (claims) => {
  const token = await cardWith(claims)
  expect(() => readToken(SCORECARD, token)).toThrow('the scorecard is malformed')
})

test('a card that was checked before is still held to the time, and to who is in good standing', async () => {
  const provider = { domain: 'p.example', numbers: [], publicKey, roles: ['assertion-provider'] }
  const members = new Map([
    [key.kid, credential()],
    ['ab', provider],
  ])
  const claim = { cat: 'identity', name: 'sim', score: 7 }
  const about = { iss: 'p.example', sub: 'alice@a.example', db: CONTENT.db, ...claim }
  const jws = await signToken(
    ASSERTION,
    { ...lifetimeFrom(NOW, 30_000), ...about },
    { ...key, kid: 'ab' },
  )
  const card = await cardWith({ claims: [{ ...claim, jws }] })
  const checked = new Map()
  const present = (nowMs, { scorecard = card, signer = key } = {}) => {
    const call = { caller: 'alice@a.example', callee: 'bob@b.example', receiver: 'b.example' }
    const proof = issueCallProof({ ...call, card, salt: randomBytes(16) }, signer, nowMs)
    return verifyScorecard({ ...call, scorecard, proof, nowMs }, (kid) => members.get(kid), checked)
  }

  expect((await present(NOW)).claims).toMatchObject([{ verifier: 'p.example', isAsserted: true }])
  await expect(present(NOW, { scorecard: `${card}~e30~` })).rejects.toThrow('disclosed values')
  expect([...checked.keys()]).toEqual([card])
  await expect(present(NOW, { signer: stranger })).rejects.toThrow('proof is forged')
  await expect(present(NOW + 60_000)).rejects.toThrow('the scorecard has expired')
  const without = (why) => ({ claims: [], dropped: [expect.stringContaining(why)] })
  expect(await present(NOW + 30_000)).toMatchObject(without('has expired'))
  members.delete('ab')
  expect(await present(NOW)).toMatchObject(without('no member'))
  members.delete(key.kid)
  await expect(present(NOW)).rejects.toThrow('no member')
})

test.each([
  { orig: undefined },
  { orig: 'x'.repeat(513) },
  { dest: 'short' },
  { dest: ['a'.repeat(22)] },
  { card: `${'a'.repeat(21)}=` },
  { aud: null },
  { aud: 'x'.repeat(254) },
])('a proof with a bad claim is malformed (%#)', async (change) => {
  const { claims } = readToken(CALL_PROOF, (await signed()).proof.split(';')[0])
  const token = await signToken(CALL_PROOF, { ...claims, aud: undefined, ...change }, key)
  expect(() => readToken(CALL_PROOF, token)).toThrow('the call proof is malformed')
})
