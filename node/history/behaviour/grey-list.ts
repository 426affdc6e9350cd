import { z } from 'zod'
import { percent } from '../../../protocol/text.js'
import { DAY_MS, isoTime } from '../../../protocol/time.js'
import type { Environment } from '../../runtime/environment.js'
import { dropStale } from '../../runtime/sweep.js'
import { TokenBucket } from '../../runtime/token-bucket.js'
import type { Settings } from '../../setup/settings.js'
import type { Store, Table } from '../../store/store.js'
import { blend, type Counts, fading } from './counts.js'
import { factorsOf, OUTBOUND_SPAN_MS, type OutboundCount, spamLevel } from './spam-level.js'

export const greyListRow = z.object({
  subscriber: z.string(),
  state: z.enum(['grey', 'black', 'exempt']),
  level: z.number(),
  since: z.string(),
  until: z.string().optional(),
  detail: z.string(),
})
export type GreyListRow = z.infer<typeof greyListRow>

export interface Listing {
  state: GreyListRow['state']
  level: number
  detail: string
  sinceMs: number
  untilMs?: number | undefined
  /** What a grey subscriber has done since. */
  since?: Counts<OutboundCount> | undefined
}

export interface GreyListParts {
  settings: Settings
  store: Store
  env: Environment
}

/** It takes this many judged calls to become grey, and this much more of the same to become black. */
const NEEDED = { judged: 15, thenStrangers: 20, thenJudged: 3 }
/** A grey subscriber is cleared this far under the level, or after a day without spamming. */
const CLEARED = { margin: 10, afterMs: DAY_MS }
const BURST = 5

/** Subscribers who have started to spam: unknown, then grey, then black. */
export class GreyList {
  readonly #stored: Table<Listing>
  readonly #listed = new Map<string, Listing>()
  readonly #recent: Table<{ atMs: number; counts: Counts<OutboundCount> }>
  readonly #buckets = new Map<string, { perHour: number; bucket: TokenBucket }>()

  constructor(private readonly parts: GreyListParts) {
    this.#stored = parts.store.table('grey-list', { onChange: (name) => this.#follow(name) })
    this.#recent = parts.store.table('outbound-recent', { cached: 10_000 })
  }

  async load(): Promise<void> {
    for await (const [subscriber, listing] of this.#stored.scan())
      this.#listed.set(subscriber, listing)
  }

  /** Undefined for the state unknown. */
  of(subscriber: string): Listing | undefined {
    const { enabled, outbound } = this.parts.settings.behaviour
    const listing = enabled && outbound.enabled ? this.#listed.get(subscriber) : undefined
    return listing && (listing.untilMs ?? Infinity) > this.parts.env.now() ? listing : undefined
  }

  /** What is left of the scores on a subscriber's cards. */
  credit(subscriber: string): number {
    const state = this.of(subscriber)?.state
    return state === 'black' ? 0 : state === 'grey' ? 0.5 : 1
  }

  all(): GreyListRow[] {
    return [...this.#listed.keys()].sort().flatMap((subscriber) => this.row(subscriber) ?? [])
  }

  row(subscriber: string): GreyListRow | undefined {
    const listing = this.of(subscriber)
    if (!listing) return undefined
    const { state, level, detail, sinceMs, untilMs } = listing
    const until = untilMs === undefined ? undefined : isoTime(untilMs)
    return { subscriber, state, level, since: isoTime(sinceMs), until, detail }
  }

  perHour({ state }: Listing): number {
    const { greyPerHour, blackPerHour } = this.parts.settings.behaviour.outbound
    return state === 'black' ? blackPerHour : greyPerHour
  }

  /** Uses up one of the subscriber's calls to strangers, if one is left. */
  mayCall(
    subscriber: string,
    listing: Listing,
    moment: { nowMs: number; isDryRun: boolean },
  ): boolean {
    const perHour = this.perHour(listing)
    let held = this.#buckets.get(subscriber)
    if (held?.perHour !== perHour) {
      held = { perHour, bucket: new TokenBucket(Math.min(BURST, perHour), perHour / 3600) }
      this.#buckets.set(subscriber, held)
    }
    return moment.isDryRun ? perHour > 0 : held.bucket.take(moment.nowMs)
  }

  note(
    subscriber: string,
    nowMs: number,
    added: Counts<OutboundCount>,
    timesTheMean: number,
  ): void {
    const { enabled, greyLevel, blackLevel } = this.parts.settings.behaviour.outbound
    const listing = this.of(subscriber)
    if (!enabled || (listing && listing.state !== 'grey')) return
    this.#recent.update(subscriber, ({ atMs, counts } = { atMs: nowMs, counts: {} }) => ({
      atMs: Math.max(atMs, nowMs),
      counts: blend(counts, fading(nowMs - atMs, OUTBOUND_SPAN_MS), added),
    }))
    const recent = this.#recent.get(subscriber)?.counts ?? {}
    if (!listing && (recent.judged ?? 0) < NEEDED.judged) return

    const factors = factorsOf(recent, timesTheMean)
    const level = Math.round(spamLevel(factors))
    const detail = `${percent(factors.recipients)} of its recent calls were to strangers, and ${percent(factors.duration)} were short or found no such number`
    const grey = { state: 'grey', level, detail, untilMs: nowMs + CLEARED.afterMs } as const
    if (!listing) {
      if (level >= greyLevel) this.#move(subscriber, { ...grey, sinceMs: nowMs })
      return
    }
    const since = blend(listing.since ?? {}, 1, added)
    const hasGoneOn =
      (since.strangers ?? 0) >= NEEDED.thenStrangers && (since.judged ?? 0) >= NEEDED.thenJudged
    if (level < greyLevel - CLEARED.margin) this.#move(subscriber, undefined)
    else if (hasGoneOn && level >= blackLevel)
      this.#move(subscriber, { state: 'black', level, detail, sinceMs: nowMs })
    else if (added.strangers || added.judged)
      this.#replace(subscriber, { ...listing, ...grey, since })
  }

  /** Clears a subscriber and their recent calls. The caller commits the store. */
  restore(subscriber: string, exemptDays = 0): void {
    const sinceMs = this.parts.env.now()
    const untilMs = sinceMs + exemptDays * DAY_MS
    const exempt = { state: 'exempt', level: 0, detail: 'exempted by an operator' } as const
    this.#recent.delete(subscriber)
    if (exemptDays > 0) this.#stored.put(subscriber, { ...exempt, sinceMs, untilMs })
    else this.#stored.delete(subscriber)
    this.#follow(subscriber)
  }

  async sweep(): Promise<void> {
    const nowMs = this.parts.env.now()
    for (const [subscriber, { untilMs = Infinity }] of this.#listed)
      if (untilMs <= nowMs) this.#replace(subscriber, undefined)
    await dropStale(this.#recent, ({ atMs }) => nowMs - atMs > 8 * OUTBOUND_SPAN_MS)
  }

  #move(subscriber: string, listing: Listing | undefined): void {
    const { log } = this.parts.env
    this.#replace(subscriber, listing)
    if (!listing) {
      log.info({ subscriber }, 'a subscriber has left the grey list')
      return
    }
    const { state, level: spamLevel, detail } = listing
    const cure = 'to undo it, run "vouchline behaviour restore"'
    log.warn({ subscriber, state, spamLevel, detail }, `a subscriber is ${state}-listed; ${cure}`)
  }

  /** Yields to whatever another process, or an operator there, has made of the listing meanwhile. */
  #replace(subscriber: string, listing: Listing | undefined): void {
    const known = this.#listed.get(subscriber)
    this.#stored.update(subscriber, (stored) =>
      stored?.state === known?.state && stored?.sinceMs === known?.sinceMs ? listing : stored,
    )
    this.#follow(subscriber)
  }

  #follow(subscriber: string): void {
    const listing = this.#stored.get(subscriber)
    if (listing) this.#listed.set(subscriber, listing)
    else for (const map of [this.#listed, this.#buckets]) map.delete(subscriber)
  }
}
