import { HOUR_MS } from '../../../protocol/time.js'
import type { Settings } from '../../setup/settings.js'
import type { Table } from '../../store/store.js'
import type { CalleeProfile } from './caller-profile.js'
import { blend, type Counts, fading, SPANS_MS } from './counts.js'
import { boundsOf, cheapestRates, type Means } from './sequential-test.js'

export type NormCount =
  | 'calls'
  | 'callers'
  | 'outboundCalls'
  | 'outboundCallers'
  /** Reported talks, and talks between people who know each other: what the test is fitted to. */
  | 'spamTalks'
  | 'spamSeconds'
  | 'wantedTalks'
  | 'wantedSeconds'
  /** Calls to addresses that none had reached, or that were missing last time; and those in vain. */
  | 'unseen'
  | 'unseenInVain'
  | 'missing'
  | 'missingInVain'

export interface StoredNorms {
  atMs: number
  month: Counts<NormCount>
}

export interface DurationTest {
  means: Means
  bounds: Means
}

/** The fit starts from these means, as if it had seen this many talks of each kind. */
const PRIOR = { spam: 15, wanted: 130, talks: 20 }
/** The test needs two distributions that differ. */
const LEAST_RATIO = 2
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
    this.#norms = { atMs: Math.max(atMs, timeMs), month: blend(month, kept, added, weight) }
    this.table.put(KEY, this.#norms)
  }

  /** How often such a callee has turned out not to exist. */
  chanceOfNobody(callee: CalleeProfile | undefined): number {
    if (callee?.exists) return 0
    const { unseen = 0, unseenInVain = 0, missing = 0, missingInVain = 0 } = this.month
    return callee ? missingInVain / (missing + 1) : unseenInVain / (unseen + 5)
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
