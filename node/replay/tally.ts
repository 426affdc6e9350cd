import { HOUR_MS } from '../../protocol/time.js'
import { ACTIONS, type Action, type Reason, type Verdict } from '../../protocol/verdict.js'
import type { Direction } from '../history/call-log.js'
import type { CallRow } from '../history/records/call-row.js'
import { LONG_TALK_SECONDS } from '../social/acquaintances.js'

const MOST_DOUBTS = 50
const MOST_RANKED = 20
const MOST_COUNTED = 50_000

/** Calls by what would have become of them. */
export interface Split {
  allowed: number
  labelled: number
  stopped: number
}

export interface Cause {
  check: string
  /** The stopped calls where it weighed most, and those that it added anything to. */
  led: number
  added: number
  example: string
}

export interface Doubt {
  call: CallRow
  action: Action
  score: number
  reason: Reason | undefined
}

export interface Findings {
  /** The first call's time and the last one's. */
  period: { fromMs: number; toMs: number } | undefined
  actions: Record<Direction, Record<Action, number>>
  /** By the start of each hour that had a call. */
  hours: Map<number, Split>
  /** Inbound calls by tens of points; the last takes 100 too. */
  scores: Split[]
  causes: Cause[]
  /** Those with the most calls stopped. */
  callers: { caller: string; stopped: number; check: string | undefined }[]
  sources: ({ source: string } & Split)[]
  /** Calls that their callees reported as spam. */
  reported: Split
  /** Calls that look wanted, and the longest of those that would have been stopped. */
  wanted: Split
  doubts: Doubt[]
}

export function total({ allowed, labelled, stopped }: Split): number {
  return allowed + labelled + stopped
}

export function noCalls(): Split {
  return { allowed: 0, labelled: 0, stopped: 0 }
}

export function splitOf(...counts: Record<Action, number>[]): Split {
  const split = noCalls()
  for (const count of counts) for (const action of ACTIONS) split[fateOf(action)] += count[action]
  return split
}

function fateOf(action: Action): keyof Split {
  return action === 'allow' ? 'allowed' : action === 'label' ? 'labelled' : 'stopped'
}

function looksWanted({ report, isVoicemail, durationSeconds }: CallRow): boolean {
  return report ? report === 'wanted' : !isVoicemail && durationSeconds >= LONG_TALK_SECONDS
}

/** Sums up a replay, in memory that does not grow with its calls. */
export class Tally {
  #period: Findings['period']
  readonly #actions = { inbound: noActions(), outbound: noActions() }
  readonly #hours = new Map<number, Split>()
  readonly #scores = Array.from({ length: 10 }, noCalls)
  readonly #causes = new Map<string, Cause>()
  readonly #callers = new Map<string, Findings['callers'][number]>()
  readonly #sources = new Map<string, Findings['sources'][number]>()
  readonly #reported = noCalls()
  readonly #wanted = noCalls()
  #doubts: Doubt[] = []

  /** Takes calls in time order. */
  add(call: CallRow, verdict: Verdict): void {
    const { timeMs, direction, source } = call
    const fate = fateOf(verdict.action)
    this.#period ??= { fromMs: timeMs, toMs: timeMs }
    this.#period.toMs = timeMs
    this.#actions[direction][verdict.action]++
    entry(this.#hours, Math.floor(timeMs / HOUR_MS) * HOUR_MS, noCalls)[fate]++
    const band = this.#scores[Math.min(9, Math.floor(verdict.score / 10))]
    if (band && direction === 'inbound') band[fate]++
    if (source !== undefined) {
      entry(this.#sources, source, () => ({ source, ...noCalls() }))[fate]++
      thin(this.#sources, total)
    }
    if (call.report === 'spam') this.#reported[fate]++
    if (looksWanted(call)) this.#wanted[fate]++
    if (fate === 'stopped') this.#addStopped(call, verdict)
  }

  findings(): Findings {
    const byStopped = (a: { stopped: number }, b: { stopped: number }): number =>
      b.stopped - a.stopped
    return {
      period: this.#period,
      actions: this.#actions,
      hours: this.#hours,
      scores: this.#scores,
      causes: [...this.#causes.values()].sort((a, b) => b.led - a.led || b.added - a.added),
      callers: [...this.#callers.values()].sort(byStopped).slice(0, MOST_RANKED),
      sources: [...this.#sources.values()]
        .sort((a, b) => byStopped(a, b) || total(b) - total(a))
        .slice(0, MOST_RANKED),
      reported: this.#reported,
      wanted: this.#wanted,
      doubts: longest(this.#doubts),
    }
  }

  #addStopped(call: CallRow, { action, score, reasons, caller, identity }: Verdict): void {
    const against = reasons.filter(({ points }) => points > 0).sort((a, b) => b.points - a.points)
    // A rule, or the policy for withheld callers, can stop a call without giving it points.
    const ruling =
      reasons.findLast(({ check }) => check === 'rule') ??
      reasons.find(({ check }) => check === 'policy' && identity === 'anonymous')
    // That the caller is on no list holds for nearly every stopped call, and explains none.
    const leading =
      ruling ?? against.find(({ check }) => check !== 'stranger') ?? against[0] ?? reasons[0]
    const counted = new Map(
      [...against, ...(leading ? [leading] : [])].map((each) => [each.check, each]),
    )
    for (const { check, detail } of counted.values()) {
      const cause = entry(this.#causes, check, () => ({ check, led: 0, added: 0, example: detail }))
      cause.added++
      if (check === leading?.check && cause.led++ === 0) cause.example = detail
    }
    const counter = entry(this.#callers, caller, () => ({ caller, stopped: 0, check: undefined }))
    counter.stopped++
    counter.check = leading?.check
    thin(this.#callers, ({ stopped }) => stopped)
    if (!looksWanted(call)) return
    this.#doubts.push({ call, action, score, reason: leading })
    if (this.#doubts.length > 2 * MOST_DOUBTS) this.#doubts = longest(this.#doubts)
  }
}

function noActions(): Record<Action, number> {
  return { allow: 0, label: 0, delay: 0, challenge: 0, voicemail: 0, reject: 0 }
}

function longest(doubts: Doubt[]): Doubt[] {
  return doubts
    .sort((a, b) => b.call.durationSeconds - a.call.durationSeconds)
    .slice(0, MOST_DOUBTS)
}

function entry<Key, Value>(map: Map<Key, Value>, key: Key, first: () => Value): Value {
  const value = map.get(key) ?? first()
  map.set(key, value)
  return value
}

/** Forgets the smaller half of a full count. Whoever is among the top few outlasts that. */
function thin<Value>(map: Map<string, Value>, sizeOf: (value: Value) => number): void {
  if (map.size <= MOST_COUNTED) return
  const ranked = [...map].sort(([, a], [, b]) => sizeOf(b) - sizeOf(a))
  for (const [key] of ranked.slice(MOST_COUNTED / 2)) map.delete(key)
}
