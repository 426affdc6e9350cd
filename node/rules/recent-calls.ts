import { LRUCache } from 'lru-cache'
import { DAY_MS, MINUTE_MS } from '../../protocol/time.js'
import type { Outcome } from '../history/call-log.js'

export const HISTORY_MS = DAY_MS
/** Long enough for a call to come back from a challenge. */
const REPEAT_MS = 3 * MINUTE_MS
const MOST_PER_CALLER = 1000
const MOST_IN_ALL = 200_000
/** A caller's key and list take about as much memory as this many calls. */
const CALLER_WEIGHT = 2

/** Busy, no answer, declined and cancelled calls were not wrongly dialled, nor were challenged ones. */
const NO_ERRORS = new Set([401, 407, 408, 419, 480, 486, 487, 600, 603])
const NOT_FOUND = new Set([404, 410, 484, 604])

export interface RecentCall {
  timeMs: number
  callee: string
  size: number | undefined
  /** Stands for the Call-ID, which is too long to keep. */
  mark?: number | undefined
  /** 200 for an answered call. */
  status?: number | undefined
}

/** Whose calls, as seen by whose rules. */
export interface Line {
  owner: string
  direction: string
  caller: string
  /** Anyone can borrow a number, so its unproven calls never count against its proven ones. */
  isVerified: boolean
}

export const TALLY_FIELDS = {
  calls: 'int',
  callees: 'int',
  inOrder: 'int',
  sameSize: 'int',
  outcomes: 'int',
  answered: 'int',
  errors: 'int',
  notFound: 'int',
} as const

/** OntoSPIT's criteria of a caller's traffic (Dritsas et al., §5.2), over calls that end with this one. */
export class Tally {
  readonly calls: bigint
  readonly callees: bigint
  readonly inOrder: bigint
  readonly sameSize: bigint
  readonly outcomes: bigint
  readonly answered: bigint
  readonly errors: bigint
  readonly notFound: bigint

  constructor(calls: readonly RecentCall[]) {
    const count = (is: (call: RecentCall) => boolean): bigint => BigInt(calls.filter(is).length)
    const size = calls.at(-1)?.size
    this.calls = BigInt(calls.length)
    this.callees = BigInt(new Set(calls.map(({ callee }) => callee)).size)
    this.inOrder = BigInt(orderedRun(calls))
    this.sameSize = count((call) => size !== undefined && call.size === size)
    this.outcomes = count(({ status }) => status !== undefined)
    this.answered = count(({ status }) => status === 200)
    this.errors = count(({ status = 0 }) => status >= 400 && !NO_ERRORS.has(status))
    this.notFound = count(({ status = 0 }) => NOT_FOUND.has(status))
  }
}

/** How many callees, up to the last, came in rising or in falling order. A redial breaks nothing. */
function orderedRun(calls: readonly RecentCall[]): number {
  let run = 0
  let wasRising: boolean | undefined
  let last: string | undefined
  for (const { callee } of calls) {
    if (callee === last) continue
    const isRising = last === undefined ? undefined : callee > last
    run = wasRising === undefined || isRising === wasRising ? run + 1 : 2
    wasRising = isRising
    last = callee
  }
  return run
}

/** The last day's calls of each caller, in memory, for the owners whose rules ask about them. */
export class RecentCalls {
  #cache: LRUCache<string, RecentCall[]> | undefined

  get #lines(): LRUCache<string, RecentCall[]> {
    this.#cache ??= new LRUCache({
      maxSize: MOST_IN_ALL,
      sizeCalculation: (calls) => calls.length + CALLER_WEIGHT,
    })
    return this.#cache
  }

  /** The calls of a line up to `call`, which is the last. */
  upTo(line: Line, call: RecentCall): RecentCall[] {
    const noted = this.#cache?.peek(keyOf(line)) ?? []
    return [...noted.filter((each) => each.timeMs <= call.timeMs && !isRepeat(call, each)), call]
  }

  note(line: Line, call: RecentCall): void {
    const noted = this.#lines.peek(keyOf(line)) ?? []
    if (noted.some((each) => isRepeat(call, each))) return
    this.#lines.set(keyOf(line), [...noted.slice(1 - MOST_PER_CALLER), call])
  }

  noteOutcome(line: Line, mark: number | undefined, outcome: Outcome): void {
    const call = this.#cache?.peek(keyOf(line))?.findLast((each) => each.mark === mark)
    const isAnswered = outcome.answeredMs !== undefined || Boolean(outcome.durationSeconds)
    if (call) call.status = isAnswered ? 200 : (outcome.status ?? 487)
  }

  /** Drops the calls that `goes` picks, and gives how many there were. */
  drop(goes: (line: Line, call: RecentCall) => boolean): number {
    let dropped = 0
    for (const [key, calls] of [...(this.#cache?.entries() ?? [])]) {
      const line = lineOf(key)
      const kept = calls.filter((call) => !goes(line, call))
      dropped += calls.length - kept.length
      if (kept.length === 0) this.#lines.delete(key)
      else if (kept.length < calls.length) this.#lines.set(key, kept)
    }
    return dropped
  }
}

/** A forked or resent request is still one call. */
function isRepeat({ mark, callee, timeMs }: RecentCall, earlier: RecentCall): boolean {
  const isSame = mark !== undefined && mark === earlier.mark && callee === earlier.callee
  return isSame && timeMs - earlier.timeMs < REPEAT_MS
}

function keyOf({ owner, direction, caller, isVerified }: Line): string {
  return `${owner} ${direction} ${Number(isVerified)} ${caller}`
}

function lineOf(key: string): Line {
  const [owner = '', direction = '', isVerified, caller = ''] = key.split(' ')
  return { owner, direction, caller, isVerified: isVerified === '1' }
}
