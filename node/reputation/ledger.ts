import type { Store, Table } from '../store/store.js'
import type { RaterRecord } from './model.js'
import { type Tally, withEvent } from './tally.js'

/** Spammers borrow numbers, so what verified and unverified calls showed is never mixed. */
export interface Marks {
  verified?: Tally | undefined
  unverified?: Tally | undefined
}

/** All that is known about one caller, or about one domain's verified callers. */
export interface Dossier {
  /** One row for each domain that reported, this node's own among them. */
  reports: (Marks & { rater: string })[]
  /** Seen here. */
  wanted: Marks
}

/** One callee's experience of one caller. */
export interface Sighting {
  caller: string
  timeMs: number
  /** The domain whose scorecard the call carried. */
  vouchedBy?: string | undefined
}

const EMPTY: Dossier = { reports: [], wanted: {} }
const CLEAN: RaterRecord = { agreed: 0, disputed: 0 }

/** Running sums of all evidence, so that judging a caller takes one read. */
export class Ledger {
  readonly #callers: Table<Dossier>
  readonly #domains: Table<Dossier>
  readonly #raters: Table<RaterRecord>

  constructor(
    store: Store,
    private readonly ownDomain: string,
  ) {
    this.#callers = store.table('caller-dossiers')
    this.#domains = store.table('domain-dossiers', { cached: 5000 })
    this.#raters = store.table('rater-records', { cached: 5000 })
  }

  caller(address: string): Dossier {
    return this.#callers.get(address) ?? EMPTY
  }

  domain(domain: string): Dossier {
    return this.#domains.get(domain) ?? EMPTY
  }

  domains(): AsyncGenerator<[string, Dossier]> {
    return this.#domains.scan()
  }

  record(rater: string): RaterRecord {
    return this.#raters.get(rater) ?? CLEAN
  }

  /** Enters a report, or takes back one that was entered with the same arguments. */
  report(rater: string, sighting: Sighting, by: 1 | -1): void {
    this.#change(sighting, ({ reports, wanted }) => {
      const row = {
        ...marked(reports.find((each) => each.rater === rater) ?? {}, sighting, by),
        rater,
      }
      const others = reports.filter((each) => each.rater !== rater)
      return { reports: hasMarks(row) ? [...others, row] : others, wanted }
    })
  }

  wanted(sighting: Sighting, by: 1 | -1): void {
    this.#change(sighting, ({ reports, wanted }) => ({
      reports,
      wanted: marked(wanted, sighting, by),
    }))
  }

  #change({ caller, vouchedBy }: Sighting, change: (dossier: Dossier) => Dossier): void {
    const before = this.caller(caller)
    const after = change(before)
    save(this.#callers, caller, after)
    this.#enterStances(before, -1)
    this.#enterStances(after, 1)
    if (vouchedBy !== undefined) save(this.#domains, vouchedBy, change(this.domain(vouchedBy)))
  }

  /** A rater's record rests only on what this domain saw itself, which other raters cannot sway. */
  #enterStances({ reports, wanted }: Dossier, by: 1 | -1): void {
    const isReportedHere = reports.some(({ rater }) => rater === this.ownDomain)
    for (const { rater, verified, unverified } of reports) {
      const isDisputed = (verified && wanted.verified) || (unverified && wanted.unverified)
      if (rater === this.ownDomain || !(isReportedHere || isDisputed)) continue
      const stance = isReportedHere ? 'agreed' : 'disputed'
      const record = this.record(rater)
      this.#raters.put(rater, { ...record, [stance]: record[stance] + by })
    }
  }
}

function marked(marks: Marks, { vouchedBy, timeMs }: Sighting, by: 1 | -1): Marks {
  const kind = vouchedBy === undefined ? 'unverified' : 'verified'
  return { ...marks, [kind]: withEvent(marks[kind], timeMs, by) }
}

function hasMarks({ verified, unverified }: Marks): boolean {
  return verified !== undefined || unverified !== undefined
}

function save(table: Table<Dossier>, key: string, dossier: Dossier): void {
  if (dossier.reports.length > 0 || hasMarks(dossier.wanted)) table.put(key, dossier)
  else table.delete(key)
}
