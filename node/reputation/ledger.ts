import { clear, type Store, type Table } from '../store/store.js'
import type { RaterRecord } from './model.js'
import { type Tally, withEvent } from './tally.js'

/**
 * How well a call's identity was proven, from best to worst: by a scorecard, by a STIR/SHAKEN
 * attestation A, or not at all.
 */
export const ASSURANCES = ['verified', 'attested', 'unverified'] as const
export type Assurance = (typeof ASSURANCES)[number]

/** Spammers borrow numbers, so what calls of each assurance showed is never mixed. */
export type Marks = Partial<Record<Assurance, Tally | undefined>>

/**
 * Whether a report on a call of one assurance counts against a call of another. It does against
 * worse ones, or dropping the headers would shed it, and never against better ones.
 */
export function tellsAgainst(reported: Assurance, judged: Assurance): boolean {
  return ASSURANCES.indexOf(reported) <= ASSURANCES.indexOf(judged)
}

export function assuranceOf({
  vouchedBy,
  attested,
}: Pick<Sighting, 'vouchedBy' | 'attested'>): Assurance {
  if (vouchedBy !== undefined) return 'verified'
  return attested ? 'attested' : 'unverified'
}

/** All that is known about one caller, or about the calls that one domain or signer vouched for. */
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
  /** Who signed its STIR/SHAKEN token, and whether with the attestation A. */
  signer?: string | undefined
  attested?: boolean | undefined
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
    this.#change(sighting, ({ reports, wanted }, kind) => {
      const before = reports.find((each) => each.rater === rater) ?? { rater }
      const row = { ...before, [kind]: withEvent(before[kind], sighting.timeMs, by) }
      const others = reports.filter((each) => each.rater !== rater)
      return { reports: hasMarks(row) ? [...others, row] : others, wanted }
    })
  }

  wanted(sighting: Sighting, by: 1 | -1): void {
    this.#change(sighting, ({ reports, wanted }, kind) => ({
      reports,
      wanted: { ...wanted, [kind]: withEvent(wanted[kind], sighting.timeMs, by) },
    }))
  }

  /** Takes out all that this domain saw itself, and leaves what other domains have reported. */
  async dropOwn(): Promise<void> {
    for (const table of [this.#callers, this.#domains]) {
      for await (const [key, dossier] of table.scan()) {
        const reports = dossier.reports.filter(({ rater }) => rater !== this.ownDomain)
        if (reports.length < dossier.reports.length || hasMarks(dossier.wanted))
          save(table, key, { reports, wanted: {} })
      }
    }
    await clear(this.#raters, {})
  }

  #change(sighting: Sighting, change: (dossier: Dossier, kind: Assurance) => Dossier): void {
    const before = this.caller(sighting.caller)
    const after = change(before, assuranceOf(sighting))
    save(this.#callers, sighting.caller, after)
    this.#enterStances(before, -1)
    this.#enterStances(after, 1)
    // A signer's name has a colon in it, so it cannot be taken for a domain's.
    for (const voucher of [sighting.vouchedBy, sighting.signer]) {
      if (voucher !== undefined)
        save(this.#domains, voucher, change(this.domain(voucher), 'verified'))
    }
  }

  /** A rater's record rests only on what this domain saw itself, which other raters cannot sway. */
  #enterStances({ reports, wanted }: Dossier, by: 1 | -1): void {
    const isReportedHere = reports.some(({ rater }) => rater === this.ownDomain)
    for (const row of reports) {
      const isDisputed = ASSURANCES.some((kind) => row[kind] && wanted[kind])
      if (row.rater === this.ownDomain || !(isReportedHere || isDisputed)) continue
      const stance = isReportedHere ? 'agreed' : 'disputed'
      const record = this.record(row.rater)
      this.#raters.put(row.rater, { ...record, [stance]: record[stance] + by })
    }
  }
}

function hasMarks(marks: Marks): boolean {
  return ASSURANCES.some((kind) => marks[kind] !== undefined)
}

function save(table: Table<Dossier>, key: string, dossier: Dossier): void {
  if (dossier.reports.length > 0 || hasMarks(dossier.wanted)) table.put(key, dossier)
  else table.delete(key)
}
