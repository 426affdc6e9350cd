import { LRUCache } from 'lru-cache'
import { PROOF_HEADER } from '../../protocol/call-proof.js'
import { digest } from '../../protocol/digest.js'
import { VouchlineError } from '../../protocol/errors.js'
import { SCORECARD_HEADER, type Scorecard } from '../../protocol/scorecard.js'
import { type VerifiedScorecard, verifyScorecard } from '../../protocol/scorecard-verifier.js'
import type { Unverified } from '../../protocol/signed.js'
import { firstHeader } from '../../protocol/sip/headers.js'
import { CLOCK_SKEW_MS } from '../../protocol/time.js'
import type { Directory } from '../federation/directory.js'
import { clear, type Store, type Table, timeKey } from '../store/store.js'
import type { Moment, ReceivedCall } from './received-call.js'

export type ScorecardFact = { verified: VerifiedScorecard } | { refused: string }

const CARD = SCORECARD_HEADER.toLowerCase()
const PROOF = PROOF_HEADER.toLowerCase()

/** Verifies the scorecards on inbound calls, and lets each proof serve one call. */
export class CardChecker {
  readonly #checked = new LRUCache<string, Unverified<Scorecard>>({
    maxSize: 8 * 1024 * 1024,
    sizeCalculation: (_, token) => token.length,
  })
  /** The digest of the Call-ID that first used a proof, by the proof's expiry and id. */
  readonly #firstUses: Table<string>

  constructor(
    store: Store,
    private readonly directory: Directory,
    private readonly ownDomain: string,
  ) {
    this.#firstUses = store.table('proof-uses')
  }

  /** Undefined, at once, for a call that presents nothing. */
  check(call: ReceivedCall, moment: Moment): Promise<ScorecardFact> | undefined {
    const scorecard = firstHeader(call.headers, CARD)
    const proof = firstHeader(call.headers, PROOF)
    if (scorecard && proof) return this.#verify(call, { scorecard, proof }, moment)
    if (!scorecard && !proof) return undefined
    const refused = scorecard
      ? 'the scorecard came without its call proof'
      : 'the call proof came without its scorecard'
    return Promise.resolve({ refused })
  }

  sweep(nowMs: number): Promise<void> {
    return clear(this.#firstUses, { before: timeKey(nowMs - CLOCK_SKEW_MS) })
  }

  async #verify(
    { caller, callee, callId }: ReceivedCall,
    headers: { scorecard: string; proof: string },
    { nowMs, isDryRun }: Moment,
  ): Promise<ScorecardFact> {
    let verified: VerifiedScorecard
    try {
      verified = await verifyScorecard(
        { caller, callee, receiver: this.ownDomain, nowMs, ...headers },
        (serial) => this.directory.signerFor(serial, caller),
        this.#checked,
      )
    } catch (error) {
      if (error instanceof VouchlineError) return { refused: error.message }
      throw error
    }
    // The proof does not name the Call-ID, which changes on the way. But retransmissions and forks
    // of one call arrive with the same one, and another call does not.
    const key = `${timeKey(verified.proofExpiresMs)} ${verified.proofId}`
    const user = callId === undefined ? '' : digest(callId)
    const firstUser = this.#firstUses.get(key)
    if (firstUser === undefined) {
      if (!isDryRun) this.#firstUses.put(key, user)
    } else if (firstUser !== user || user === '') {
      return { refused: 'the call proof is a replay: another call has used it' }
    }
    return { verified }
  }
}
