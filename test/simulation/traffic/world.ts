import type { CallRow } from '../../../node/history/records/call-row.js'
import { DAY_MS, HOUR_MS } from '../../../protocol/time.js'
import type { seeded } from '../random.js'

export type Random = ReturnType<typeof seeded>
export interface Row extends CallRow {
  class: string
}

/** How one caller's calls go. */
export interface Manner {
  answered: number
  seconds: () => number
  /** The share of talks that the callee ends. */
  hungUpOn: number
  reported: number
}

export const START_MS = Date.UTC(2026, 0, 5)

/** One simulated domain: its subscribers, its trunks, and the calls made so far. */
export class Domain {
  readonly rows: Row[] = []
  readonly subscribers: string[]
  readonly carriers: string[]
  readonly #inUse: Set<string>
  readonly #zipf: number

  constructor(
    readonly name: string,
    readonly range: string,
    private readonly random: Random,
    readonly days: number,
  ) {
    const count = Math.round(random.scale(120, 900))
    this.#inUse = new Set(Array.from({ length: count }, () => this.number(random.below(10_000))))
    this.subscribers = [...this.#inUse]
    this.carriers = Array.from(
      { length: Math.round(random.scale(2, 30)) },
      (_, n) => `192.0.2.${n + 1}`,
    )
    this.#zipf = random.between(1, 2.5)
  }

  number(line: number) {
    return this.range + `${line % 10_000}`.padStart(4, '0')
  }

  /** A few carriers bring most calls. */
  carrier() {
    return this.carriers[Math.floor(this.random.next() ** this.#zipf * this.carriers.length)]
  }

  /** A subscriber, or with the given chance a number of the range that nobody has. */
  target(wrong: number) {
    if (!this.random.chance(wrong)) return this.random.pick(this.subscribers)
    for (;;) {
      const number = this.number(this.random.below(10_000))
      if (!this.#inUse.has(number)) return number
    }
  }

  /** Adds a call, outbound if it has no source, and gives its row. */
  call(
    kind: string,
    timeMs: number,
    caller: string,
    callee: string,
    source: string | undefined,
    manner: Manner,
  ) {
    const { random } = this
    const isWrong = callee.startsWith(this.range) && !this.#inUse.has(callee)
    const status = isWrong ? 404 : random.chance(manner.answered) ? 200 : 480
    const isTalk = status === 200
    const row: Row = {
      class: kind,
      row: 0,
      timeMs: Math.round(timeMs / 1000) * 1000,
      direction: source ? 'inbound' : 'outbound',
      caller,
      callee,
      source,
      status,
      durationSeconds: isTalk ? Math.max(1, Math.round(manner.seconds())) : 0,
      endedBy: isTalk ? (random.chance(manner.hungUpOn) ? 'callee' : 'caller') : undefined,
      isVoicemail: false,
      report: isTalk && source && random.chance(manner.reported) ? 'spam' : undefined,
    }
    if (timeMs < START_MS + this.days * DAY_MS) this.rows.push(row)
    return row
  }
}

/** A moment between two hours of some day, counted from the start. */
export function daytime(random: Random, day: number, from = 8, to = 21) {
  return START_MS + Math.floor(day) * DAY_MS + random.between(from, to) * HOUR_MS
}

/** A well-formed number of no domain in the simulation. Nothing ever dials it. */
export function outsider(random: Random) {
  const digits = (count: number) => `${random.below(10 ** count)}`.padStart(count, '0')
  return `+1${4 + random.below(6)}${2 + random.below(7)}${digits(1)}${2 + random.below(8)}${digits(6)}`
}
