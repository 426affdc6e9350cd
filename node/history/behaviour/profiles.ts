import { DAY_MS, isPostdated } from '../../../protocol/time.js'
import type { Store, Table } from '../../store/store.js'
import type { CalleeProfile, CallerProfile, PairProfile } from './caller-profile.js'
import { type FirstCall, FirstCalls } from './first-calls.js'
import { PROFILE_KINDS, profileName } from './seen-call.js'
import type { SourceProfile } from './source-profile.js'

export function pairName(profile: string, callee: string): string {
  return `${profile} ${callee}`
}

/** The tables of profiles. Memory holds only those in use. */
export class Profiles {
  readonly callers: Pick<Table<CallerProfile>, 'get' | 'put'>
  readonly pairs: Pick<Table<PairProfile>, 'get' | 'put'>
  readonly firstCalls: FirstCalls
  readonly callees: Table<CalleeProfile>
  readonly sources: Table<SourceProfile>
  readonly #callerRows: Table<CallerProfile>
  readonly #pairRows: Table<PairProfile>
  readonly #sourceRows: Table<SourceProfile>

  constructor(store: Store, now: () => number) {
    const firstCalls = new FirstCalls(store)
    this.firstCalls = firstCalls
    this.#callerRows = store.table('profile-callers', { cached: 20_000 })
    this.#pairRows = store.table('profile-pairs')
    const callers: Profiles['callers'] = {
      get: (name) => this.#callerRows.get(name) ?? firstCalls.callerProfile(name),
      put: (name, profile) => this.#putCaller(name, profile),
    }
    this.callers = withoutPostdated(callers, now)
    this.pairs = {
      get: (key) => this.#pairRows.get(key) ?? this.#impliedPair(key),
      put: this.#pairRows.put,
    }
    this.callees = store.table('profile-callees', { cached: 20_000 })
    this.#sourceRows = store.table('profile-sources', { cached: 2000 })
    this.sources = withoutPostdated(this.#sourceRows, now)
  }

  addFirstCall(call: FirstCall): void {
    // Such a row is from a clock that ran ahead, and would hide this call and every later one.
    if (this.#callerRows.get(call[0])) this.#callerRows.delete(call[0])
    this.firstCalls.add(call)
  }

  /** With a caller's first row, their first pair gets one too, so that no later call reads a page. */
  #putCaller(name: string, profile: CallerProfile): void {
    const first = this.#pairInPages(name)
    if (first) this.#pairRows.update(pairName(name, first.callee), (pair) => pair ?? first.pair)
    this.#callerRows.put(name, profile)
  }

  #impliedPair(key: string): PairProfile | undefined {
    const name = key.slice(0, key.lastIndexOf(' '))
    const first = this.#pairInPages(name)
    return first && key === pairName(name, first.callee) ? first.pair : undefined
  }

  /** The first pair of a caller who has no row yet. */
  #pairInPages(name: string): ReturnType<FirstCalls['firstPair']> {
    return this.#callerRows.get(name) ? undefined : this.firstCalls.firstPair(name)
  }

  /** Drops what is idle for too long, and then the idlest days of a table that is too large. */
  async sweep(nowMs: number, keepDays: number, most: number): Promise<void> {
    await this.firstCalls.dropBefore(nowMs - keepDays * DAY_MS)
    await this.firstCalls.keepNewest(most)
    const tables: Table<{ atMs: number }>[] = [
      this.#callerRows,
      this.#pairRows,
      this.callees,
      this.#sourceRows,
    ]
    for (const table of tables) {
      const hoursIdle = ({ atMs }: { atMs: number }): number =>
        Math.max(0, Math.floor((24 * (nowMs - atMs)) / DAY_MS))
      const byHour: number[] = new Array(24 * keepDays).fill(0)
      const dropFrom = async (hours: number, count: (hours: number) => void): Promise<void> => {
        for await (const [key, scanned] of table.scan()) {
          const idle = hoursIdle(scanned)
          if (idle < hours) count(idle)
          else if (table.get(key)?.atMs === scanned.atMs) table.delete(key)
        }
      }
      await dropFrom(byHour.length, (hour) => {
        byHour[hour] = (byHour[hour] ?? 0) + 1
      })
      let kept = 0
      const full = byHour.findIndex((count) => {
        kept += count
        return kept > most
      })
      if (full >= 0) await dropFrom(Math.max(1, full), () => undefined)
    }
  }

  /** Gives how many records went. */
  async forgetCaller(address: string): Promise<number> {
    const names = PROFILE_KINDS.map((kind) => profileName(kind, address))
    const held = names.filter((name) => this.#callerRows.get(name) ?? this.callers.get(name))
    for (const name of held) this.#callerRows.delete(name)
    let count = held.length
    await this.firstCalls.revise((call) => (names.includes(call[0]) ? undefined : call))
    for await (const key of this.#pairRows.keys({ prefix: `${address} ` })) {
      this.#pairRows.delete(key)
      count++
    }
    return count
  }

  async forgetCallee(address: string): Promise<number> {
    let count = this.callees.get(address) ? 1 : 0
    this.callees.delete(address)
    for await (const key of this.#pairRows.keys()) {
      if (!key.endsWith(` ${address}`)) continue
      this.#pairRows.delete(key)
      count++
    }
    await this.firstCalls.revise((call) => {
      const [name, timeMs, callee, source, stopped] = call
      return callee === address ? [name, timeMs, '', source, stopped] : call
    })
    await forgetRuns(this.#callerRows, address)
    await forgetRuns(this.#sourceRows, address)
    return count
  }
}

/** A profile made under a clock that ran ahead would never fade, so a limit that it met would stay. */
function withoutPostdated<T extends Pick<Table<{ atMs: number }>, 'get'>>(
  table: T,
  now: () => number,
): T {
  const get = (key: string): { atMs: number } | undefined => {
    const profile = table.get(key)
    return profile && isPostdated(profile.atMs, now()) ? undefined : profile
  }
  return { ...table, get }
}

async function forgetRuns<T extends Pick<CallerProfile, 'run'>>(
  table: Table<T>,
  callee: string,
): Promise<void> {
  for await (const [key, { run }] of table.scan()) {
    const current = run?.callee === callee ? table.get(key) : undefined
    if (current) table.put(key, { ...current, run: undefined })
  }
}
