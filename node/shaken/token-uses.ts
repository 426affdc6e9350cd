import { digest } from '../../protocol/digest.js'
import { FRESHNESS_MS, type Passport } from '../../protocol/passport/passport.js'
import { CLOCK_SKEW_MS } from '../../protocol/time.js'
import type { ReceivedCall } from '../identity/received-call.js'
import { clear, type Store, type Table, timeKey } from '../store/store.js'

/** Lets a PASSporT serve one call to each callee: it may name several, or be forwarded. */
export class TokenUses {
  /** The digest of the Call-ID that came first. */
  readonly #firstUses: Table<string>

  constructor(store: Store) {
    this.#firstUses = store.table('passport-uses')
  }

  /** Retransmissions and forks share a Call-ID. Without one, nothing shows that a call is one. */
  isReplay(passport: Passport, call: ReceivedCall): boolean {
    const firstUser = this.#firstUses.get(keyOf(passport, call))
    return firstUser !== undefined && (firstUser === '' || firstUser !== userOf(call))
  }

  record(passport: Passport, call: ReceivedCall): void {
    const key = keyOf(passport, call)
    if (this.#firstUses.get(key) === undefined) this.#firstUses.put(key, userOf(call))
  }

  sweep(nowMs: number): Promise<void> {
    return clear(this.#firstUses, { before: timeKey(nowMs - FRESHNESS_MS - CLOCK_SKEW_MS) })
  }
}

function keyOf({ issuedMs, signedPart }: Passport, { callee }: ReceivedCall): string {
  return `${timeKey(issuedMs)} ${digest(`${signedPart} ${callee}`)}`
}

function userOf({ callId }: ReceivedCall): string {
  return callId === undefined ? '' : digest(callId)
}
