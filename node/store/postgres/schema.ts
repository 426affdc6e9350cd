import { VouchlineError } from '../../../protocol/errors.js'
import { STORE_FORMAT } from '../store.js'
import type { Session } from './session.js'

/** The version of the tables below. STORE_FORMAT is that of the values in them. */
const LAYOUT = 1

/** The one row of vouchline_head. Every write locks it, so rows are numbered in commit order. */
export interface Head {
  domain: string
  format: number
  layout: number
  /** Made up when the domain's first database is set up, and kept by dumps and replicas. */
  lineage: string
  /**
   * Changes whenever a process connects. A copy that has seen more of a term than the database
   * remembers has outlived a restore or a failover.
   */
  term: string
  /** The number of the latest write. */
  seq: number
  /** Deletions up to this number are forgotten. */
  floor: number
  purges: number
}

export const HEAD = 'SELECT to_json(vouchline_head) AS head FROM vouchline_head'

export const TABLES = `
  CREATE TABLE vouchline_head (
    domain text NOT NULL,
    format integer NOT NULL DEFAULT ${STORE_FORMAT},
    layout integer NOT NULL DEFAULT ${LAYOUT},
    lineage text NOT NULL,
    term text NOT NULL,
    seq bigint NOT NULL,
    floor bigint NOT NULL DEFAULT 0,
    purges integer NOT NULL DEFAULT 0,
    is_the_one boolean PRIMARY KEY DEFAULT true CHECK (is_the_one)
  );
  CREATE TABLE vouchline_terms (term text PRIMARY KEY, last_seq bigint NOT NULL);
  CREATE TABLE vouchline_rows (
    key text COLLATE "C" PRIMARY KEY,
    long_key text,
    value text,
    seq bigint NOT NULL,
    deleted_at timestamptz
  );
  CREATE INDEX vouchline_rows_deleted ON vouchline_rows (seq) WHERE value IS NULL;
  CREATE INDEX vouchline_rows_in_order ON vouchline_rows (seq)`

/** A database that must not be used, however long one waits. */
export class WrongDatabase extends VouchlineError {}

/** Undefined for a database that Vouchline has not set up. */
export async function inspect(session: Session, domain: string): Promise<Head | undefined> {
  const [found] = await session.query<Record<string, string | null>>(`
    SELECT current_setting('server_encoding') AS encoding, to_regclass('vouchline_head') AS head,
      to_regclass('vouchline_rows_in_order') AS index`)
  if (found?.encoding !== 'UTF8' && found?.encoding !== 'SQL_ASCII') {
    const why = `its encoding is ${found?.encoding}; make one with "createdb -E UTF8 -T template0"`
    throw new WrongDatabase('invalid-settings', why)
  }
  if (!found.head) return undefined
  const [row] = await session.query<{ head: Head }>(HEAD)
  const head = checked(row?.head, domain)
  // A dump brings its indexes last. Until then, rows that are yet to come would seem deleted.
  if (!found.index) throw unfinished()
  return head
}

export function checked(head: Head | undefined, domain: string): Head {
  if (!head) throw unfinished()
  if (head.format > STORE_FORMAT || head.layout > LAYOUT) {
    const why = 'a newer Vouchline wrote it; upgrade this one'
    throw new WrongDatabase('unsupported-version', why)
  }
  if (head.domain !== domain) {
    const why = `it holds ${head.domain}, not ${domain}; give each domain a database of its own`
    throw new WrongDatabase('conflict', why)
  }
  return head
}

function unfinished(): Error {
  return new Error("Vouchline's tables in it are incomplete; if it is being restored, wait")
}
