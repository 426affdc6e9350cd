import { DAY_MS } from '../../../protocol/time.js'
import type { Store, Table } from '../../store/store.js'
import type { CalleeProfile, CallerProfile, PairProfile } from './caller-profile.js'
import { PROFILE_KINDS, profileName } from './seen-call.js'
import type { SourceProfile } from './source-profile.js'

export function pairName(profile: string, callee: string): string {
  return `${profile} ${callee}`
}

/** The tables of profiles. Memory holds only those in use. */
export class Profiles {
  readonly callers: Table<CallerProfile>
  readonly pairs: Table<PairProfile>
  readonly callees: Table<CalleeProfile>
  readonly sources: Table<SourceProfile>

  constructor(store: Store) {
    this.callers = store.table('profile-callers', { cached: 20_000 })
    this.pairs = store.table('profile-pairs')
    this.callees = store.table('profile-callees', { cached: 20_000 })
    this.sources = store.table('profile-sources', { cached: 2000 })
  }

  /** Drops what is idle for too long, and then the idlest days of a table that is too large. */
  async sweep(nowMs: number, keepDays: number, most: number): Promise<void> {
    const tables: Table<{ atMs: number }>[] = [this.callers, this.pairs, this.callees, this.sources]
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
    const held = names.filter((name) => this.callers.get(name))
    for (const name of held) this.callers.delete(name)
    let count = held.length
    for await (const key of this.pairs.keys({ prefix: `${address} ` })) {
      this.pairs.delete(key)
      count++
    }
    return count
  }

  async forgetCallee(address: string): Promise<number> {
    let count = this.callees.get(address) ? 1 : 0
    this.callees.delete(address)
    for await (const key of this.pairs.keys()) {
      if (!key.endsWith(` ${address}`)) continue
      this.pairs.delete(key)
      count++
    }
    await forgetRuns(this.callers, address)
    await forgetRuns(this.sources, address)
    return count
  }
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
