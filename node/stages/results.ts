import { ANONYMOUS } from '../../protocol/address.js'
import { DAY_MS, HOUR_MS, isoTime, isPostdated } from '../../protocol/time.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { PersonalData } from '../runtime/personal-data.js'
import { dropStale } from '../runtime/sweep.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'

export const FAILURE_DAYS = 7
const MOST_FAILURES_KEPT = 10
const MOST_LISTED = 10_000

export interface ChallengedCall {
  caller: string
  callee: string
  withheld: boolean
  isVerified: boolean
}

export interface ChallengeResult extends ChallengedCall {
  /** The id of the verdict that asked for the challenge. */
  id: string
  kind: string
  hasPassed: boolean
  /** It failed as a recording does, and not as a person with a bad keypad or line might. */
  isMachineLike?: boolean | undefined
}

export interface ChallengeFact {
  /** When this caller last passed a challenge for this callee. */
  passedMs?: number | undefined
  /** With any callee, in the last {@link FAILURE_DAYS} days. */
  failures: number
  /** Those of them that were machine-like, on verified calls. */
  provenFailures?: number | undefined
}

export interface RememberedCaller {
  caller: string
  kind: string
  /** Only this caller's verified calls are spared. */
  needsProof: boolean
  passedAt: string
  expiresAt: string
}

interface Passed {
  timeMs: number
  kind: string
  needsProof: boolean
}

interface Failure {
  timeMs: number
  isVerified: boolean
  isMachineLike: boolean
}

interface ResultParts {
  settings: Settings
  store: Store
  chores: Chores
  env: Environment
}

/** Who passed a challenge for which callee, and who failed. Written behind. */
export class ChallengeResults implements PersonalData {
  readonly #passed: Table<Passed>
  readonly #failed: Table<Failure[]>

  constructor(private readonly parts: ResultParts) {
    this.#passed = parts.store.table('challenge-passes')
    this.#failed = parts.store.table('challenge-failures')
  }

  static async open(parts: ResultParts): Promise<ChallengeResults> {
    return new ChallengeResults(parts)
  }

  start(): void {
    this.parts.chores.sweep(HOUR_MS, 'dropping old challenge results', () => this.#sweep())
  }

  /** Remembers how a caller did in a challenge of any kind. To hang up is not to fail. */
  note(result: ChallengeResult): void {
    if (!hasHistory(result)) return
    const { caller, callee, kind, isVerified, isMachineLike = false } = result
    const timeMs = this.parts.env.now()
    if (result.hasPassed) {
      const needsProof = isVerified && (this.#passOf(callee, caller, timeMs)?.needsProof ?? true)
      if (this.parts.settings.challenge.rememberDays > 0)
        this.#passed.put(`${callee} ${caller}`, { timeMs, kind, needsProof })
      // The owner's pass says nothing of who borrows the number, nor the other way round.
      this.#keep(caller, (earlier) => ofKind(earlier, !isVerified))
    } else {
      // Each kind has its own room, so that borrowed calls cannot push out proven failures.
      this.#keep(caller, (earlier) => {
        const same = [...ofKind(earlier, isVerified), { timeMs, isVerified, isMachineLike }]
        return [...ofKind(earlier, !isVerified), ...same.slice(-MOST_FAILURES_KEPT)]
      })
    }
  }

  about(call: ChallengedCall, nowMs: number): ChallengeFact | undefined {
    if (!hasHistory(call)) return undefined
    const passed = this.#passOf(call.callee, call.caller, nowMs)
    const passedMs = passed && (call.isVerified || !passed.needsProof) ? passed.timeMs : undefined
    const all = this.#failuresOf(call.caller, nowMs)
    const failures = call.isVerified ? ofKind(all, true) : all
    if (passedMs === undefined && failures.length === 0) return undefined
    const proven = failures.filter((each) => each.isVerified && each.isMachineLike)
    return { passedMs, failures: failures.length, provenFailures: proven.length }
  }

  /** Gives whether the caller was remembered. Durable after a commit. */
  forget(callee: string, caller: string): boolean {
    const wasKnown = this.#passOf(callee, caller, this.parts.env.now()) !== undefined
    if (wasKnown) this.#passed.delete(`${callee} ${caller}`)
    return wasKnown
  }

  /** After a spam report. A borrowed call must not cost the owner's verified calls their pass. */
  doubt(callee: string, caller: string, wasVerified: boolean): void {
    if (wasVerified || !this.#passed.get(`${callee} ${caller}`)?.needsProof)
      this.forget(callee, caller)
  }

  /** Drops a caller's failures, and gives how many there were. Durable after a commit. */
  pardon(caller: string): number {
    const count = this.#failuresOf(caller, this.parts.env.now()).length
    this.#keep(caller, () => [])
    return count
  }

  async remembered(callee: string): Promise<RememberedCaller[]> {
    const prefix = `${callee} `
    const callers: RememberedCaller[] = []
    for await (const [key, passed] of this.#passed.scan({ prefix, limit: MOST_LISTED })) {
      const { kind, needsProof, timeMs } = passed
      const times = { passedAt: isoTime(timeMs), expiresAt: isoTime(this.#endOf(passed)) }
      if (this.#endOf(passed) > this.parts.env.now())
        callers.push({ caller: key.slice(prefix.length), kind, needsProof, ...times })
    }
    return callers
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const callersWhoPassed = await this.remembered(address)
    const challengesPassed: object[] = []
    for await (const [key, { kind, timeMs }] of this.#passed.scan()) {
      if (key.endsWith(` ${address}`)) challengesPassed.push({ kind, at: isoTime(timeMs) })
    }
    const challengesFailed = this.#failuresOf(address, this.parts.env.now()).map(
      ({ timeMs, ...rest }) => ({ at: isoTime(timeMs), ...rest }),
    )
    const topics = Object.entries({ callersWhoPassed, challengesPassed, challengesFailed })
    return Object.fromEntries(topics.filter(([, items]) => items.length > 0))
  }

  async erasePerson(address: string): Promise<number> {
    let count = this.pardon(address)
    for await (const key of this.#passed.keys()) {
      if (!key.split(' ').includes(address)) continue
      this.#passed.delete(key)
      count++
    }
    return count
  }

  #passOf(callee: string, caller: string, nowMs: number): Passed | undefined {
    const passed = this.#passed.get(`${callee} ${caller}`)
    return passed && this.#endOf(passed) > nowMs ? passed : undefined
  }

  #endOf({ timeMs }: Passed): number {
    return timeMs + this.parts.settings.challenge.rememberDays * DAY_MS
  }

  #failuresOf(caller: string, nowMs: number): Failure[] {
    return recent(this.#failed.get(caller), nowMs)
  }

  #keep(caller: string, change: (earlier: Failure[]) => Failure[]): void {
    const nowMs = this.parts.env.now()
    this.#failed.update(caller, (stored) => {
      const failures = change(recent(stored, nowMs))
      return failures.length > 0 ? failures : undefined
    })
  }

  async #sweep(): Promise<void> {
    const { now } = this.parts.env
    await dropStale(this.#passed, (passed) => this.#endOf(passed) <= now())
    await dropStale(this.#failed, (failures) => recent(failures, now()).length === 0)
  }
}

/** Withheld callers share one address, and a list of those who passed would give a number away. */
export function hasHistory({ caller, withheld }: ChallengedCall): boolean {
  return !withheld && caller !== ANONYMOUS
}

function recent(failures: Failure[] | undefined, nowMs: number): Failure[] {
  const sinceMs = nowMs - FAILURE_DAYS * DAY_MS
  return failures?.filter(({ timeMs }) => timeMs > sinceMs && !isPostdated(timeMs, nowMs)) ?? []
}

function ofKind(failures: Failure[], isVerified: boolean): Failure[] {
  return failures.filter((failure) => failure.isVerified === isVerified)
}
