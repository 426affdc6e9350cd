import { digest } from '../../protocol/digest.js'
import { CALL_PROOF, PROOF_HEADER } from '../../protocol/scorecard/call-proof.js'
import { SCORECARD_HEADER } from '../../protocol/scorecard/card.js'
import type { CardHeaders } from '../../protocol/scorecard/headers.js'
import type { OriginAnswer } from '../../protocol/scorecard/messages.js'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../protocol/time.js'
import { SOLE_WITNESS, type Witness } from '../cluster/witness.js'
import type { Chores } from '../runtime/chores.js'
import { dropStale } from '../runtime/sweep.js'
import { deleteWhere, type Store, type Table } from '../store/store.js'

/** After a start or a fault, calls that the proxy let through unseen may still be on their way. */
const DOUBT_MS = 10 * SECOND_MS
/** How long after it was placed a call may be forwarded, and ring somewhere else. */
const FORWARDING_MS = 2 * MINUTE_MS
/** A call that is up can be transferred at any time, and its end may never be reported. */
const TALKING_MS = 4 * HOUR_MS
/** A node that stood still for this long may have been passed over by its proxy. */
const STALL_MS = SECOND_MS
const MOST_PER_PAIR = 8
/** Beyond this, a busy subscriber's calls share one excuse, which no call's end lifts. */
const MOST_EXCUSES = 32

export const UNKNOWN: OriginAnswer = { answer: 'unknown' }

interface PlacedCall {
  timeMs: number
  /** The digest of its Call-ID here. It only tells this node's own repeats of a call apart. */
  call: string | undefined
  /** Gone once the record has confirmed a call. */
  headers: CardHeaders | undefined
  /** The peer id of the process that placed it, where there may be several. */
  by?: string | undefined
}

/** Until when a subscriber's calls may turn up without a record, for each reason. */
type Excuses = Record<string, number>

/** The home node's side of the origin check. It denies a call only when it cannot have missed it. */
export class PlacedCalls {
  readonly #pairs: Table<PlacedCall[]>
  readonly #excuses: Table<Excuses>
  #doubtUntilMs = Number.POSITIVE_INFINITY
  #lastBeat = performance.now()

  constructor(
    private readonly store: Store,
    private readonly now: () => number,
    private readonly ownPeerId: () => string,
  ) {
    this.#pairs = store.table('placed-calls')
    this.#excuses = store.table('placed-excuses')
  }

  start(chores: Chores): void {
    this.#doubtUntilMs = this.now() + DOUBT_MS
    chores.every(STALL_MS / 4, 'watching for stalls', () => this.#beat())
    chores.forDomain(MINUTE_MS, 'dropping placed calls', () => this.#sweep(chores.mayDropByAge()))
  }

  /** Notes that an outbound call may have gone unrecorded. */
  doubt(): void {
    this.#doubtUntilMs = Math.max(this.#doubtUntilMs, this.now() + DOUBT_MS)
  }

  /** The clock has jumped, so the excuses of the calls that are up may have lapsed. */
  noteNewTime(): void {
    this.#doubtUntilMs = this.now() + TALKING_MS
  }

  /** For every outbound call, before it is signed and whether or not it can be. */
  noteCalling(subscriber: string): void {
    this.#excuse(subscriber, { called: this.now() + FORWARDING_MS })
  }

  noteSigned(
    caller: string,
    callee: string,
    callId: string | undefined,
    headers: CardHeaders,
  ): void {
    const key = `${caller} ${callee}`
    const call = callId && digest(callId)
    const by = this.store.isShared ? this.ownPeerId() : undefined
    const placed = { timeMs: this.now(), call, headers, by }
    this.#pairs.update(key, (stored) => {
      const earlier = this.#recent(stored)
      const isRepeat = call && earlier.some((each) => each.call === call)
      return isRepeat ? stored : [...earlier, placed].slice(-MOST_PER_PAIR)
    })
  }

  /** Each call is kept apart, so that the end of one says nothing about another. */
  noteTalking(subscriber: string, callId: string, isTalking: boolean): void {
    const nowMs = this.now()
    const key = `talking ${callId}` as const
    this.#excuses.update(subscriber, (stored) => {
      const live = Object.entries(stored ?? {}).filter(([, untilMs]) => untilMs > nowMs)
      const isCrowded = live.length >= MOST_EXCUSES && !live.some(([name]) => name === key)
      if (isCrowded && !isTalking) return stored
      const untilMs = nowMs + (isTalking ? TALKING_MS : FORWARDING_MS)
      return { ...Object.fromEntries(live), [isCrowded ? 'talking' : key]: untilMs }
    })
  }

  noteDevice(subscriber: string, untilMs: number): void {
    this.#excuses.update(subscriber, (stored) => ({
      ...stored,
      device: Math.max(untilMs, stored?.device ?? 0),
    }))
  }

  /** Until then, the subscriber may call through other networks. 0 ends that. */
  async setRoaming(subscriber: string, untilMs: number): Promise<void> {
    this.#excuse(subscriber, { roaming: untilMs })
    await this.store.commit()
  }

  roamsUntilMs(subscriber: string): number | undefined {
    const untilMs = this.#excuses.get(subscriber)?.roaming ?? 0
    return untilMs > this.now() ? untilMs : undefined
  }

  async erasePerson(address: string): Promise<number> {
    const hadExcuses = this.#excuses.get(address) !== undefined
    // A call of theirs that is on its way must not be denied for lack of its record.
    if (hadExcuses) this.doubt()
    this.#excuses.delete(address)
    const pairs = await deleteWhere(this.#pairs, (key) => key.split(' ').includes(address))
    return pairs + Number(hadExcuses)
  }

  answer(
    caller: string,
    callee: string,
    isPeek: boolean,
    witness: Witness = SOLE_WITNESS,
  ): OriginAnswer {
    const key = `${caller} ${callee}`
    const calls = this.#recent(this.#pairs.get(key))
    // The latest first: an earlier try at the same call has often arrived with its headers.
    const unused = calls.findLast(({ headers, by }) => headers && !(by && witness.leavesTo(by)))
    if (unused?.headers) {
      const proof = unused.headers[PROOF_HEADER]
      const used = (each: PlacedCall): PlacedCall =>
        each.headers?.[PROOF_HEADER] === proof ? { ...each, headers: undefined } : each
      if (!isPeek) this.#pairs.update(key, (stored) => stored?.map(used))
      return {
        answer: 'placed',
        scorecard: unused.headers[SCORECARD_HEADER],
        proof,
      }
    }
    this.#beat()
    const isIncomplete =
      this.now() < this.#doubtUntilMs || this.#isExcused(this.#excuses.get(caller))
    return isIncomplete || !witness.mayDeny() ? UNKNOWN : { answer: 'denied' }
  }

  #beat(): void {
    const beat = performance.now()
    const { fault, isCongested } = this.store
    if (beat - this.#lastBeat > STALL_MS || fault !== undefined || isCongested) this.doubt()
    this.#lastBeat = beat
  }

  #recent(calls: PlacedCall[] = []): PlacedCall[] {
    return calls.filter(({ timeMs }) => this.now() - timeMs < CALL_PROOF.longestLifeMs)
  }

  #excuse(subscriber: string, change: Excuses): void {
    this.#excuses.update(subscriber, (stored) => ({ ...stored, ...change }))
  }

  #isExcused(excuses: Excuses = {}): boolean {
    return Object.values(excuses).some((untilMs) => untilMs > this.now())
  }

  async #sweep(mayDropByAge: boolean): Promise<void> {
    await dropStale(this.#pairs, (calls) => this.#recent(calls).length === 0)
    if (mayDropByAge) await dropStale(this.#excuses, (excuses) => !this.#isExcused(excuses))
  }
}
