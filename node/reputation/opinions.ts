import { z } from 'zod'
import { ANONYMOUS } from '../../protocol/address.js'
import { VouchlineError } from '../../protocol/errors.js'
import { RATING_LIFE_MS } from '../../protocol/rating.js'
import { DAY_MS, isoTime } from '../../protocol/time.js'
import type { CallRecord } from '../history/call-log.js'
import type { Store, Table } from '../store/store.js'
import { CountedTable } from './counted-table.js'
import {
  ASSURANCES,
  type Assurance,
  assuranceOf,
  type Ledger,
  type Sighting,
  tellsAgainst,
} from './ledger.js'
import type { Sharing } from './sharing.js'

/** A shorter call says nothing either way: friends make many, and so do spammers. */
export const WANTED_AFTER_SECONDS = 30

export const reportReceipt = z.object({
  id: z.string(),
  /** False where the report changed nothing. */
  counted: z.boolean(),
  /** Whether the federation is told. */
  shared: z.boolean(),
  detail: z.string(),
})
export type ReportReceipt = z.infer<typeof reportReceipt>

interface Report extends Sighting {
  ratingId?: string | undefined
}

export interface OpinionParts {
  store: Store
  ledger: Ledger
  sharing: Sharing
  ownDomain: string
  now: () => number
}

/** What this domain's callees think of their callers: one opinion for each callee and caller. */
export class Opinions {
  readonly #reports: CountedTable<Report>
  /** A pair's calls of each assurance are kept apart. */
  readonly #wanted: CountedTable<Sighting>
  /** Holds `isFollowing` while the ledger goes by the notes that a shared store needs. */
  readonly #marks: Table<true>

  constructor(private readonly parts: OpinionParts) {
    const { store, ledger, ownDomain } = parts
    this.#reports = new CountedTable(store, 'own-reports', (sighting, by) =>
      ledger.report(ownDomain, sighting, by),
    )
    this.#wanted = new CountedTable(store, 'own-wanted', (sighting, by) =>
      ledger.wanted(sighting, by),
    )
    this.#marks = store.table('local-ledger-marks')
  }

  /** Brings the ledger up to date, also after a move or a restore into the other kind of store. */
  async load(): Promise<void> {
    const { store, ledger } = this.parts
    const tables = [this.#reports, this.#wanted]
    const wasFollowing = this.#marks.get('isFollowing')
    if (!store.isShared && !wasFollowing) return
    if (!wasFollowing) {
      for (const table of tables) await table.unfollow()
      await ledger.dropOwn()
      this.#marks.put('isFollowing', true)
    }
    for (const table of tables) await table.follow()
    if (store.isShared) return
    this.#marks.delete('isFollowing')
    for (const table of tables) await table.unfollow()
  }

  /** Whether this callee's report stands against a call of this kind. */
  hasReported(callee: string, caller: string, assurance: Assurance): boolean {
    const report = this.#reports.get(`${callee} ${caller}`)
    return (
      report !== undefined && !this.#isOld(report) && tellsAgainst(assuranceOf(report), assurance)
    )
  }

  /** Counts a call in its caller's favour if the two talked. Written behind. */
  noteOutcome(call: CallRecord): void {
    const talked = (call.outcome?.durationSeconds ?? 0) >= WANTED_AFTER_SECONDS
    if (talked && call.direction === 'inbound' && call.caller !== ANONYMOUS) this.#favour(call)
  }

  /** Takes the callee's word that a call was spam, or wanted. Call it in `Store.update`. */
  report(call: CallRecord, spam: boolean): ReportReceipt {
    refuseOutbound(call)
    return { id: call.id, ...this.#take(call, spam) }
  }

  /** Takes back the callee's report on this call's caller, and says nothing in its place. */
  withdraw(call: CallRecord): ReportReceipt {
    refuseOutbound(call)
    const report = this.#retract(pairOf(call))
    if (!report) throw new VouchlineError('not-found', 'the callee has no report on this caller')
    return {
      id: call.id,
      counted: true,
      shared: !!report.ratingId,
      detail: 'the report is withdrawn',
    }
  }

  /** A callee's opinions, as that callee may see them. */
  async heldBy(callee: string): Promise<{ caller: string; spam: boolean; calledAt: string }[]> {
    const opinions = []
    for (const table of [this.#reports, this.#wanted]) {
      for await (const [, { caller, timeMs }] of table.scan({ prefix: `${callee} ` })) {
        opinions.push({
          caller: caller.startsWith(evidenceName('', true)) ? ANONYMOUS : caller,
          spam: table === this.#reports,
          calledAt: isoTime(timeMs),
        })
      }
    }
    return opinions
  }

  /** Takes back the opinions of a person and those about them, from the federation too. */
  async erasePerson(address: string): Promise<number> {
    const names = [address, evidenceName(address, true)]
    const concerns = (key: string): boolean => key.split(' ').some((part) => names.includes(part))
    let count = 0
    for await (const pair of this.#reports.keys()) {
      if (concerns(pair) && this.#retract(pair)) count++
    }
    for await (const key of this.#wanted.keys()) {
      if (!concerns(key)) continue
      this.#unfavour(key)
      count++
    }
    return count
  }

  async sweep(): Promise<void> {
    const unlessOld = <T extends Sighting>(row: T | undefined): T | undefined =>
      row && this.#isOld(row) ? undefined : row
    for (const table of [this.#reports, this.#wanted]) {
      for await (const [key, row] of table.scan())
        if (this.#isOld(row)) table.update(key, unlessOld)
    }
  }

  #take(call: CallRecord, spam: boolean): Omit<ReportReceipt, 'id'> {
    if (call.caller === ANONYMOUS) {
      return {
        counted: false,
        shared: false,
        detail: 'the caller gave no address to count it against',
      }
    }
    if (spam) return this.#accuse(call)
    const report = this.#retract(pairOf(call))
    this.#favour(call)
    const withdrawal = report ? ', and the earlier report is withdrawn' : ''
    return {
      counted: true,
      shared: !!report?.ratingId,
      detail: `the call counts as wanted${withdrawal}`,
    }
  }

  #accuse(call: CallRecord): Omit<ReportReceipt, 'id'> {
    const { sharing } = this.parts
    const pair = pairOf(call)
    const sighting = sightingOf(call)
    for (const kind of ASSURANCES) {
      if (tellsAgainst(assuranceOf(sighting), kind)) this.#unfavour(`${pair} ${kind}`)
    }
    const earlier = this.#reports.get(pair)
    if (earlier && !supersedes(sighting, earlier)) {
      const detail = 'this callee has reported this caller already'
      return { counted: false, shared: !!earlier.ratingId, detail }
    }
    this.#retract(pair)
    const kept = sharing.reasonToKeep(call)
    const report = { ...sighting, ratingId: kept ? undefined : sharing.share(call) }
    this.#reports.update(pair, () => report)
    const detail = kept
      ? `counted here, and not shared: ${kept}`
      : 'counted, and shared with the federation'
    return { counted: true, shared: !kept, detail }
  }

  #retract(pair: string): Report | undefined {
    const report = this.#reports.get(pair)
    if (!report) return undefined
    this.#reports.update(pair, () => undefined)
    if (report.ratingId) this.parts.sharing.withdraw(report.ratingId)
    return report
  }

  #favour(call: CallRecord): void {
    const sighting = sightingOf(call)
    if (this.hasReported(call.callee, sighting.caller, assuranceOf(sighting))) return
    const key = `${pairOf(call)} ${assuranceOf(sighting)}`
    this.#wanted.update(key, (old) => (old && old.timeMs >= sighting.timeMs ? old : sighting))
  }

  #unfavour(key: string): void {
    this.#wanted.update(key, () => undefined)
  }

  #isOld({ timeMs }: Sighting): boolean {
    return timeMs + RATING_LIFE_MS <= this.parts.now()
  }
}

/** A second report replaces the first if its call is better proven, or clearly later. */
function supersedes(later: Sighting, earlier: Sighting): boolean {
  const [now, then] = [assuranceOf(later), assuranceOf(earlier)]
  return now === then ? later.timeMs > earlier.timeMs + DAY_MS : tellsAgainst(now, then)
}

function refuseOutbound({ direction }: CallRecord): void {
  if (direction === 'inbound') return
  throw new VouchlineError('conflict', "that is an outbound call; only a call's callee can rate it")
}

/**
 * What is learnt from withheld calls is kept apart from the number, or a later verdict on an open
 * call would tell the callee who had been calling.
 */
export function evidenceName(caller: string, withheld: boolean): string {
  return withheld ? `withheld:${caller}` : caller
}

function pairOf({ callee, caller, withheld }: CallRecord): string {
  return `${callee} ${evidenceName(caller, withheld)}`
}

function sightingOf({ caller, withheld, timeMs, vouched, shaken }: CallRecord): Sighting {
  return { caller: evidenceName(caller, withheld), timeMs, vouchedBy: vouched?.domain, ...shaken }
}
