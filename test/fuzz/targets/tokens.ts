import { generateKeyPairSync, sign } from 'node:crypto'
import { DOMAIN_RECORD } from '../../../protocol/domain-record.js'
import { attempt } from '../../../protocol/errors.js'
import { NODE_ADDRESS } from '../../../protocol/node-address.js'
import { traceDiversions } from '../../../protocol/passport/diversions.js'
import { readIdentities } from '../../../protocol/passport/identity-header.js'
import { formatPuzzle, puzzleFor, readPuzzles } from '../../../protocol/puzzle.js'
import { RATING, WANTED_TOTALS } from '../../../protocol/rating.js'
import { REFERRAL, SEARCH_ANSWER } from '../../../protocol/referral.js'
import {
  CALL_PROOF,
  issueCallProof,
  readProofHeader,
} from '../../../protocol/scorecard/call-proof.js'
import { ASSERTION, SCORECARD } from '../../../protocol/scorecard/card.js'
import {
  disclose,
  disclosureDigest,
  makeDisclosure,
  splitPresentation,
} from '../../../protocol/scorecard/disclosure.js'
import { ASSESSMENT, VOUCHING } from '../../../protocol/scorecard/messages.js'
import { cardTotal } from '../../../protocol/scorecard/total.js'
import { verifyScorecard } from '../../../protocol/scorecard/verifier.js'
import { lifetimeFrom, readToken } from '../../../protocol/signed.js'
import { STAKE } from '../../../protocol/stake.js'
import { NOW_MS, type Target } from '../target.js'

const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
const KID = '10ab'
export const DIGEST = 'A'.repeat(22)
const SALT = Buffer.alloc(16)
const DISCLOSURE = makeDisclosure(SALT, 'ann@mail.example')
const [iss, sub, aud, db] = ['a.example', 'ann@a.example', 'b.example', 'vouchline/1']
const times = lifetimeFrom(NOW_MS, 60_000)

const encode = (part: string | Buffer) => Buffer.from(part).toString('base64url')
const headerOf = ({ typ }) => JSON.stringify({ alg: 'ES256', typ, kid: KID })
const payloadOf = (claims: object) => JSON.stringify({ ...times, ...claims })
/** Form is checked before the signature, so most targets need no true one. */
const unsigned = (header: string | Buffer, payload: string | Buffer) =>
  `${encode(header)}.${encode(payload)}.${'A'.repeat(86)}`

const scored = { cat: 'identity', name: 'email', score: 2 }
const jws = unsigned(headerOf(ASSERTION), payloadOf({ ...scored, iss, sub, db }))
const claims = [
  { ...scored, _sd: [disclosureDigest(DISCLOSURE)], by: iss, at: 1 },
  { ...scored, jws },
]
const CARD = { iss, sub, db, method: 'weighted', weights: { identity: 4 }, claims }
const jwk = { kty: 'EC', crv: 'P-256', x: 'A'.repeat(43), y: 'A'.repeat(43) }
const PROOF = { orig: sub, dest: DIGEST, card: DIGEST, aud }
const POLICY = {
  authentication: ['digest'],
  rateLimit: { calls: 1, per: 'hour' },
  penalties: ['fine'],
  outboundProxies: ['192.0.2.0/24'],
  portedOut: ['+12025550199'],
  abuseContact: 'abuse@a.example',
  signsAllCalls: true,
}

export const SIGNED_SEEDS = [
  [SCORECARD, { ...CARD, cnf: { jwk } }],
  [ASSERTION, { ...scored, iss, sub, db }],
  [CALL_PROOF, PROOF],
  [ASSESSMENT, { iss, card: DIGEST }],
  [VOUCHING, { iss, card: DIGEST, aud, assessed: 1 }],
  [RATING, { iss, seq: 1, id: DIGEST, spam: { caller: sub, at: 1, signer: 'spc:1234' } }],
  [
    WANTED_TOTALS,
    {
      iss,
      seq: 1,
      wanted: [
        [aud, 3],
        [iss, 4],
      ],
    },
  ],
  [DOMAIN_RECORD, { iss, seq: 1, class: 'open', ...POLICY }],
  [NODE_ADDRESS, { iss, seq: 1, addrs: ['/ip4/192.0.2.1/tcp/4470'] }],
  [REFERRAL, { by: sub, sub, aud }],
  [SEARCH_ANSWER, { iss, aud, re: DIGEST, leads: [{ trust: 0.5, listed: 1, blocked: 0 }] }],
  [STAKE, { sub, aud, proof: DIGEST, amount: 1, cap: 9 }],
] as const

/** A member can sign anything, so the card is signed after it was mutated. */
async function verifyCard(payload: Buffer) {
  const signed = `${encode(headerOf(SCORECARD))}.${encode(payload)}`
  const signature = sign('sha256', Buffer.from(signed), {
    key: privateKey,
    dsaEncoding: 'ieee-p1363',
  })
  const card = `${signed}.${encode(signature)}~${DISCLOSURE}~`
  const call = { caller: sub, callee: 'bob@b.example', calleeDomain: aud, card, salt: SALT }
  const proof = issueCallProof(call, { kid: KID, privateKey }, NOW_MS)
  const verified = await verifyScorecard(
    { ...call, receiver: aud, scorecard: card, proof, nowMs: NOW_MS },
    () => ({ domain: iss, numbers: [], publicKey }),
  )
  return cardTotal(verified.claims, verified.method, verified.weights)
}

const X5U = 'https://certs.example/chain.pem'
const passportHeader = (ppt: string) =>
  JSON.stringify({ alg: 'ES256', ppt, typ: 'passport', x5u: X5U })
const parties = { dest: { tn: ['12025550100'] }, iat: times.iat, orig: { tn: '1 303 555-0142' } }
const SHAKEN = JSON.stringify({ attest: 'A', origid: '1', ...parties })
const DIV = JSON.stringify({ ...parties, div: { tn: '12025550100' }, dest: { tn: '12025550101' } })
const identity = (header: string | Buffer, payload: string | Buffer) =>
  `${unsigned(header, payload)};info=<${X5U}>;alg=ES256`
const FORWARDED = identity(passportHeader('div'), DIV)
const ORIGINAL = `${identity(passportHeader('shaken'), SHAKEN)};ppt="shaken"`

function readPassports(lines: string[]) {
  const { passports } = readIdentities(lines)
  const original = passports.find(({ ppt }) => ppt === 'shaken')
  const diversions = passports.filter(({ ppt }) => ppt === 'div')
  return original && traceDiversions(original, diversions, '+12025550101')
}

const PROOF_VALUE = `${unsigned(headerOf(CALL_PROOF), payloadOf(PROOF))};salt=${DIGEST}`
const CARD_VALUE = `${unsigned(headerOf(SCORECARD), payloadOf(CARD))}~${DISCLOSURE}~`
const PUZZLE = formatPuzzle(puzzleFor(Buffer.alloc(20, 1), 8))

/** For a request to a running node. */
export const TOKEN_HEADERS = {
  Identity: ORIGINAL,
  'Vouchline-Scorecard': CARD_VALUE,
  'Vouchline-Proof': PROOF_VALUE,
  Puzzle: PUZZLE,
}

export const tokenTargets: Target[] = [
  ...SIGNED_SEEDS.map(([kind, content]) => ({
    name: `token ${kind.typ}`,
    seeds: [payloadOf(content)],
    read: (_, bytes) => readToken(kind, unsigned(headerOf(kind), bytes)),
  })),
  {
    name: 'token header',
    seeds: [headerOf(CALL_PROOF)],
    read: (_, bytes) => readToken(CALL_PROOF, unsigned(bytes, payloadOf(PROOF))),
  },
  { name: 'scorecard proof', seeds: [PROOF_VALUE], read: readProofHeader },
  {
    name: 'scorecard presentation',
    seeds: [CARD_VALUE],
    read(text) {
      const { token, disclosures } = splitPresentation(text)
      return [attempt(() => readToken(SCORECARD, token)), disclose(claims, disclosures)]
    },
  },
  {
    name: 'scorecard disclosure',
    seeds: [Buffer.from(DISCLOSURE, 'base64url')],
    read: (_, bytes) => disclose([{ _sd: [disclosureDigest(encode(bytes))] }], [encode(bytes)]),
  },
  {
    name: 'scorecard, signed',
    seeds: [payloadOf(CARD)],
    read: (_, bytes) => verifyCard(bytes),
    effort: 0.3,
  },
  {
    name: 'identity header',
    seeds: [`${ORIGINAL}, ${FORWARDED}`, `${FORWARDED}\n${ORIGINAL}`],
    read: (text) => readPassports(text.split('\n')),
  },
  {
    name: 'identity passport header',
    seeds: [passportHeader('shaken')],
    read: (_, bytes) => readPassports([identity(bytes, SHAKEN), FORWARDED]),
  },
  {
    name: 'identity passport claims',
    seeds: [SHAKEN, DIV],
    read: (_, bytes) =>
      readPassports([
        ...['shaken', 'div'].map((ppt) => identity(passportHeader(ppt), bytes)),
        ORIGINAL,
        FORWARDED,
      ]),
  },
  { name: 'puzzle', seeds: [`${PUZZLE}, ${PUZZLE}`], read: (text) => readPuzzles([text])[0] },
]
