import { HOUR_MS, isPostdated, SECOND_MS } from '../../../protocol/time.js'
import { sum } from '../../runtime/sum.js'
import type { Settings } from '../../setup/settings.js'
import type { Table } from '../../store/store.js'
import type { CalleeProfile } from './caller-profile.js'
import { type Counts, fading, kept, SPANS_MS } from './counts.js'
import type { BudgetCount } from './error-budget.js'
import { boundsOf, cheapestRates, type Means } from './sequential-test.js'
import { withProgress } from './shared-norms.js'

export type NormCount =
  | BudgetCount
  | 'calls'
  | 'callers'
  | 'outboundCalls'
  | 'outboundCallers'
  /** Reported talks, and talks between people who know each other: what the test is fitted to. */
  | 'spamTalks'
  | 'spamSeconds'
  | 'wantedTalks'
  | 'wantedSeconds'

export interface StoredNorms {
  atMs: number
  month: Counts<NormCount>
  /** First-time callers outside campaigns, by the hour of the day in UTC. */
  byHour?: number[] | undefined
  unusedShare?: number | undefined
}

export interface DurationTest {
  means: Means
  bounds: Means
}

/** The fit starts from these means, as if it had seen this many talks of each kind. */
const PRIOR = { spam: 15, wanted: 130, talks: 20 }
/** The test needs two distributions that differ. */
const LEAST_RATIO = 2
/** Until some calls show otherwise, every hour is taken to be as busy as the daytime. */
const RHYTHM = { daytime: 2, calls: 8, least: 0.5, mostPerHour: 100_000 }
/** The shares of wrong numbers, and the calls over which the domain's own share is averaged. */
const UNUSED = { ofSpam: 0.16, ofWanted: 0.005, calls: 120 }
const KEY = 'norms'

const COUNTS: readonly NormCount[] = [
  ...(['calls', 'callers', 'allowed', 'riskFlagged', 'riskStopped'] as const),
  ...(['outboundCalls', 'outboundCallers'] as const),
  ...(['spamTalks', 'spamSeconds', 'wantedTalks', 'wantedSeconds'] as const),
]

export interface OwnNorms extends StoredNorms {
  month: Record<NormCount, number>
  byHour: number[]
  unusedShare: number
}

/**
 * What is usual in this domain. Every call moves it, so unlike other stored values it is changed in
 * place, and put again after each change. Where processes share the store, `share` writes it.
 */
export class Norms {
  #norms: OwnNorms
  /** On a shared store: the norms as they were when last shared, if they have moved since. */
  #base: OwnNorms | undefined
  #test: (DurationTest & { fittedMs: number; from: object }) | undefined

  constructor(
    private readonly table: Table<StoredNorms>,
    private readonly settings: Settings,
    private readonly isShared = false,
    private readonly now: () => number = () => Number.POSITIVE_INFINITY,
  ) {
    this.#norms = copyOf(table.get(KEY))
  }

  share(): void {
    if (!this.isShared) return
    const [base, now] = [this.#base, this.#norms]
    if (base)
      this.table.update(KEY, (stored) => withProgress(this.#redated(copyOf(stored)), base, now))
    this.#base = undefined
    this.#norms = copyOf(this.table.get(KEY))
  }

  get month(): Counts<NormCount> {
    return this.#norms.month
  }

  add(timeMs: number, added: Counts<NormCount>): void {
    const weight = this.#advanceTo(timeMs)
    const { month } = this.#norms
    for (const name of COUNTS) month[name] = kept(month[name] + (added[name] ?? 0) * weight)
  }

  noteCall(timeMs: number, isFirst: boolean, isAllowed: boolean): void {
    const weight = this.#advanceTo(timeMs)
    const { month } = this.#norms
    month.calls += weight
    if (isFirst) month.callers += weight
    if (isAllowed) month.allowed += weight
  }

  /** After `noteCall`. */
  noteNewcomer(timeMs: number, weight: number): void {
    const { byHour } = this.#norms
    const hour = hourOf(timeMs)
    if ((byHour[hour] ?? 0) > RHYTHM.mostPerHour)
      for (const [each, count] of byHour.entries()) byHour[each] = count / 2
    byHour[hour] = (byHour[hour] ?? 0) + weight
  }

  /** How much busier than the mean this hour of the day is. */
  rhythmAt(timeMs: number): number {
    const { byHour } = this.#norms
    const mean = sum(byHour) / 24
    const count = byHour[hourOf(timeMs)] ?? 0
    return Math.max(RHYTHM.least, (count + RHYTHM.calls * RHYTHM.daytime) / (mean + RHYTHM.calls))
  }

  /** After `noteCall`: whether an allowed call between strangers went to an address not known to be in use. */
  noteCallee(callee: CalleeProfile | undefined): void {
    this.#norms.unusedShare += (+!callee?.exists - this.#norms.unusedShare) / UNUSED.calls
  }

  /**
   * How much likelier spam is than a wanted call to go to this callee. It is near 1 while many
   * subscribers have yet to be reached.
   */
  unusedRatio(callee: CalleeProfile | undefined): number {
    const { unusedShare } = this.#norms
    return callee?.exists ? 1 : (unusedShare + UNUSED.ofSpam) / (unusedShare + UNUSED.ofWanted)
  }

  /** Maximum-likelihood means, and the thresholds that cost least with them. */
  durationTest(nowMs: number): DurationTest {
    const chosen = this.settings.behaviour.durationTest
    if (this.#test?.from === chosen && Math.abs(nowMs - this.#test.fittedMs) < HOUR_MS)
      return this.#test
    const { spamTalks = 0, spamSeconds = 0, wantedTalks = 0, wantedSeconds = 0 } = this.month
    const mean = (seconds: number, talks: number, prior: number): number =>
      (seconds + prior * PRIOR.talks) / (talks + PRIOR.talks)
    const spam = chosen.spamSeconds ?? mean(spamSeconds, spamTalks, PRIOR.spam)
    const wanted = chosen.wantedSeconds ?? mean(wantedSeconds, wantedTalks, PRIOR.wanted)
    const means = { spam, wanted: Math.max(wanted, LEAST_RATIO * spam) }
    const costs = { spamPassed: 1, wantedStopped: chosen.costRatio, horizon: chosen.horizon }
    const bounds = boundsOf(cheapestRates(means, costs))
    this.#test = { means, bounds, fittedMs: nowMs, from: chosen }
    return this.#test
  }

  /** A date that a clock running ahead has left would make every new call count for nothing. */
  #redated(norms: OwnNorms): OwnNorms {
    if (isPostdated(norms.atMs, this.now())) norms.atMs = this.now()
    return norms
  }

  /** Fades the counts up to a time, and gives the weight of what happened then. */
  #advanceTo(timeMs: number): number {
    const norms = timeMs < this.#norms.atMs ? this.#redated(this.#norms) : this.#norms
    if (this.isShared) this.#base ??= copyOf(norms)
    else this.table.put(KEY, norms)
    if (timeMs <= norms.atMs) return fading(norms.atMs - timeMs, SPANS_MS.month)
    // Within a second, less than a millionth fades.
    if (timeMs - norms.atMs < SECOND_MS) return 1
    const left = fading(timeMs - norms.atMs, SPANS_MS.month)
    for (const name of COUNTS) norms.month[name] = kept(norms.month[name] * left)
    norms.atMs = timeMs
    return 1
  }
}

function copyOf(stored: StoredNorms | undefined): OwnNorms {
  const { atMs = 0, month = {}, byHour, unusedShare = 1 } = stored ?? {}
  const counts = Object.fromEntries(COUNTS.map((name) => [name, month[name] ?? 0]))
  return {
    atMs,
    month: counts as OwnNorms['month'],
    byHour: byHour ? [...byHour] : new Array(24).fill(0),
    unusedShare,
  }
}

function hourOf(timeMs: number): number {
  return Math.floor(timeMs / HOUR_MS) % 24
}
