import { HOUR_MS } from '../../../protocol/time.js'
import { sum } from '../../runtime/sum.js'
import type { Settings } from '../../setup/settings.js'
import type { Table } from '../../store/store.js'
import type { CalleeProfile } from './caller-profile.js'
import { blend, type Counts, fading, SPANS_MS } from './counts.js'
import type { BudgetCount } from './error-budget.js'
import { boundsOf, cheapestRates, type Means } from './sequential-test.js'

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

/** What is usual in this domain. */
export class Norms {
  #norms: StoredNorms
  #test: (DurationTest & { fittedMs: number; from: object }) | undefined

  constructor(
    private readonly table: Table<StoredNorms>,
    private readonly settings: Settings,
  ) {
    this.#norms = table.get(KEY) ?? { atMs: 0, month: {} }
  }

  get month(): Counts<NormCount> {
    return this.#norms.month
  }

  add(timeMs: number, added: Counts<NormCount>): void {
    const { atMs, month } = this.#norms
    const [kept, weight] = [
      fading(timeMs - atMs, SPANS_MS.month),
      fading(atMs - timeMs, SPANS_MS.month),
    ]
    this.#norms = {
      ...this.#norms,
      atMs: Math.max(atMs, timeMs),
      month: blend(month, kept, added, weight),
    }
    this.table.put(KEY, this.#norms)
  }

  noteNewcomer(timeMs: number, weight: number): void {
    const before: number[] = this.#norms.byHour ?? new Array(24).fill(0)
    const hour = hourOf(timeMs)
    const kept = (before[hour] ?? 0) > RHYTHM.mostPerHour ? 0.5 : 1
    const byHour = before.map((count, each) => count * kept + (each === hour ? weight : 0))
    this.#norms = { ...this.#norms, byHour }
    this.table.put(KEY, this.#norms)
  }

  /** How much busier than the mean this hour of the day is. */
  rhythmAt(timeMs: number): number {
    const { byHour = [] } = this.#norms
    const mean = sum(byHour) / 24
    const count = byHour[hourOf(timeMs)] ?? 0
    return Math.max(RHYTHM.least, (count + RHYTHM.calls * RHYTHM.daytime) / (mean + RHYTHM.calls))
  }

  /** Notes whether an allowed call between strangers went to an address not known to be in use. */
  noteCallee(callee: CalleeProfile | undefined): void {
    const { unusedShare = 1 } = this.#norms
    const moved = unusedShare + (+!callee?.exists - unusedShare) / UNUSED.calls
    this.#norms = { ...this.#norms, unusedShare: moved }
    this.table.put(KEY, this.#norms)
  }

  /**
   * How much likelier spam is than a wanted call to go to this callee. It is near 1 while many
   * subscribers have yet to be reached.
   */
  unusedRatio(callee: CalleeProfile | undefined): number {
    const { unusedShare = 1 } = this.#norms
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
}

function hourOf(timeMs: number): number {
  return Math.floor(timeMs / HOUR_MS) % 24
}
