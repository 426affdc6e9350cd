import { VouchlineError } from '../../../protocol/errors.js'
import { COMPARE, CRL, FETCH, frameSchema, HELLO, NEWS } from '../../../protocol/peer-messages.js'
import { REFER, SEARCH, STALE } from '../../../protocol/referral.js'
import { conform } from '../../../protocol/schema.js'
import { ASSESSED, CARD, ORIGIN, VOUCH } from '../../../protocol/scorecard/messages.js'
import { FORFEIT } from '../../../protocol/stake.js'
import type { Target } from '../target.js'
import { DIGEST } from './tokens.js'

const ID = `r${'0a'.repeat(20)}`
const [caller, callee] = ['ann@a.example', '+12025550100']
const query = { id: DIGEST, caller, method: 'flood', depth: 1, timeMs: 100 }

/** Each method with a request and a reply. */
export const PEER_SEEDS = [
  [HELLO, { certificate: 'MIIB', boot: '1', address: 'a.b.c' }, { refused: 'revoked', crl: '-' }],
  [CRL, { after: 1 }, { pem: '-' }],
  [NEWS, { ids: [ID, ID], crl: 1, behind: true }, {}],
  [
    COMPARE,
    {
      ranges: [
        ['r0', 'ab'],
        ['c', ''],
      ],
    },
    { ids: [ID], ranges: [['r0a', 'ab']] },
  ],
  [
    FETCH,
    { ids: [ID, ID] },
    {
      items: [
        [ID, 'a.b.c'],
        [ID, ''],
      ],
    },
  ],
  [ORIGIN, { caller: callee, callee: caller, peek: true }, { answer: 'placed', proof: 'a.b.c' }],
  [CARD, { id: DIGEST }, { scorecard: 'a.b.c' }],
  [ASSESSED, { entry: 'a.b.c' }, {}],
  [VOUCH, { id: DIGEST }, { assertion: 'a.b.c', scorecard: 'a.b.c' }],
  [SEARCH, { query, asks: [{ from: caller, to: callee, budget: 2 }] }, { answer: 'a.b.c' }],
  [STALE, {}, {}],
  [REFER, { caller, callee, contacts: [callee, caller] }, { referral: 'a.b.c' }],
  [FORFEIT, { stake: 'a.b.c', forfeited: true, seq: 1 }, { state: 'returned' }],
] as const

export function readJson(text: string) {
  try {
    return JSON.parse(text)
  } catch {
    throw new VouchlineError('invalid-input', 'it is not JSON')
  }
}

export const peerTargets: Target[] = PEER_SEEDS.map(([method, request, reply]) => ({
  name: `peer ${method.name}`,
  seeds: [
    JSON.stringify({ method: method.name, id: 1, body: request }),
    JSON.stringify({ re: 1, body: reply }),
  ],
  read(text) {
    const frame = conform(frameSchema, readJson(text))
    return conform('re' in frame ? method.reply : method.request, frame.body)
  },
}))
