import { DateTime } from 'luxon'
import { MINUTE_MS } from '../../protocol/time.js'
import type { Action, Identity, Reason } from '../../protocol/verdict.js'
import { CALL_FIELDS, type CallView } from './call-view.js'
import { HISTORY_MS, type RecentCall, Tally } from './recent-calls.js'

/** What screening made of a call before any rule. */
export interface Standing {
  timeMs: number
  score: number
  action: Action
  identity: Identity
  reasons: readonly Reason[]
  /** The list whose entry matches the caller. */
  listed: string | undefined
}

/** What the variables of one owner's rules are read from, each only when a condition asks. */
export interface Lookups {
  timeZone(): string
  /** The list that holds an address or a host. */
  listOf(text: string): string | undefined
  /** The caller's calls, ending with this one. */
  history(): RecentCall[]
}

export const VARIABLES = {
  call: 'Call',
  score: 'int',
  identity: 'string',
  action: 'string',
  reasons: 'list<map<string, dyn>>',
  checks: 'map<string, int>',
  listed: 'string',
  lists: 'Lists',
  recent: 'Recent',
  time: 'Time',
  now: 'google.protobuf.Timestamp',
} as const

export const TIME_FIELDS = { hour: 'int', minute: 'int', weekday: 'int', date: 'string' } as const

export class Clock {
  readonly hour: bigint
  readonly minute: bigint
  /** From 1 for Monday to 7 for Sunday. */
  readonly weekday: bigint
  readonly date: string

  constructor(timeMs: number, zone: string) {
    const local = DateTime.fromMillis(timeMs, { zone })
    this.hour = BigInt(local.hour)
    this.minute = BigInt(local.minute)
    this.weekday = BigInt(local.weekday)
    this.date = local.toISODate() ?? ''
  }
}

export class ListView {
  constructor(private readonly lookups: Lookups) {}

  find(text: string): string {
    return this.lookups.listOf(text) ?? ''
  }
}

export class RecentView {
  readonly #tallies = new Map<bigint, Tally>()
  #history: RecentCall[] | undefined

  constructor(
    private readonly lookups: Lookups,
    private readonly timeMs: number,
  ) {}

  minutes(count: bigint): Tally {
    const spanMs = Number(count) * MINUTE_MS
    if (spanMs <= 0 || spanMs > HISTORY_MS)
      throw new Error(`minutes() takes 1 to ${HISTORY_MS / MINUTE_MS}`)
    this.#history ??= this.lookups.history()
    const tally =
      this.#tallies.get(count) ??
      new Tally(this.#history.filter(({ timeMs }) => timeMs > this.timeMs - spanMs))
    this.#tallies.set(count, tally)
    return tally
  }

  /** The tallies that conditions asked for. */
  asked(): [string, Tally][] {
    return [...this.#tallies].map(([count, tally]) => [`minutes(${count})`, tally])
  }
}

/** All that the conditions of one owner see of one call. The evaluator reads its properties. */
export class Variables {
  readonly score: bigint
  readonly identity: string
  readonly action: string
  readonly listed: string
  readonly lists: ListView
  readonly recent: RecentView
  __budget = { isSpent: false }
  __patterns: readonly object[] = []
  #time: Clock | undefined

  constructor(
    readonly call: CallView,
    private readonly standing: Standing,
    private readonly lookups: Lookups,
  ) {
    this.score = BigInt(standing.score)
    this.identity = standing.identity
    this.action = standing.action
    this.listed = standing.listed ?? ''
    this.lists = new ListView(lookups)
    this.recent = new RecentView(lookups, standing.timeMs)
  }

  get reasons(): Record<string, unknown>[] {
    return this.standing.reasons.map((reason) => ({ ...reason, points: BigInt(reason.points) }))
  }

  get checks(): Map<string, bigint> {
    const checks = new Map<string, bigint>()
    for (const { check, points } of this.standing.reasons)
      checks.set(check, (checks.get(check) ?? 0n) + BigInt(points))
    return checks
  }

  get time(): Clock {
    this.#time ??= new Clock(this.standing.timeMs, this.lookups.timeZone())
    return this.#time
  }

  get now(): Date {
    return new Date(this.standing.timeMs)
  }

  get __spent(): boolean {
    return this.__budget.isSpent
  }

  /** Readies the variables that metering adds, for one run of one condition. */
  metered(budget: { isSpent: boolean }, patterns: readonly object[]): this {
    this.__budget = budget
    this.__patterns = patterns
    return this
  }

  /** As JSON, for someone who tries a rule. */
  describe(): Record<string, unknown> {
    const { score, identity, action, reasons, checks, listed, time, now } = this
    const fields = Object.keys(CALL_FIELDS) as (keyof typeof CALL_FIELDS)[]
    const call = Object.fromEntries(fields.map((field) => [field, this.call[field]]))
    const recent = Object.fromEntries(this.recent.asked())
    const all = { call, score, identity, action, reasons, checks, listed, recent, time, now }
    return JSON.parse(JSON.stringify(all, (_, value) => asJson(value)))
  }
}

function asJson(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value)
  return value instanceof Map ? Object.fromEntries(value) : value
}
