import { hash } from 'node:crypto'
import { codeOf } from '../../../protocol/errors.js'
import { SECOND_MS } from '../../../protocol/time.js'
import type { Change } from '../engine.js'
import { HEAD, type Head } from './schema.js'
import type { Session } from './session.js'

export const CHANNEL = 'vouchline'
/** The shared lock only lets followers be counted. */
export const FOLLOW = `LISTEN ${CHANNEL}; SELECT pg_advisory_lock_shared(8470, 1)`
export const FOLLOWERS = `
  SELECT pid FROM pg_locks JOIN pg_database ON database = pg_database.oid
  WHERE locktype = 'advisory' AND classid = 8470 AND objid = 1 AND datname = current_database()`
/** What one statement carries, so that each is answered in good time. */
const PAGE_ROWS = 1000
const PAGE_BYTES = 2 ** 20
/** An index entry holds about 2,700 bytes. */
const LONGEST_KEY = 600
const LOCK_WAIT_MS = 20 * SECOND_MS
const LOCK_NOT_AVAILABLE = '55P03'
/** The server's own timeout misses a process that froze halfway through sending or reading. */
const END_STUCK_WRITER = `
  SELECT pg_terminate_backend(pid) FROM pg_stat_activity JOIN pg_locks USING (pid)
  WHERE relation = 'vouchline_head'::regclass AND mode = 'RowShareLock' AND granted
    AND datname = current_database() AND usename = current_user AND wait_event_type = 'Client'
    AND state = 'active' AND state_change < now() - interval '5 s'`

export interface Page {
  head: Head | undefined
  changes: Change[]
  /** The number of the last of them. */
  seq: number | undefined
}

/** Begins a transaction in which no other process writes. */
export async function lock(session: Session): Promise<Head | undefined> {
  const endMs = performance.now() + LOCK_WAIT_MS
  for (;;) {
    try {
      return (await session.query<{ head: Head }>(`BEGIN; ${HEAD} FOR UPDATE`))[0]?.head
    } catch (error) {
      if (codeOf(error) !== LOCK_NOT_AVAILABLE || performance.now() > endMs) throw error
      await session.query(`ROLLBACK; ${END_STUCK_WRITER}`)
    }
  }
}

/** Numbers the changes from `seq` + 1 on. A deletion leaves a row with no value, for followers. */
export async function upsert(
  session: Session,
  changes: readonly Change[],
  seq: number,
): Promise<void> {
  for (let done = 0; done < changes.length; ) {
    const columns: [string[], (string | null)[], (string | null)[]] = [[], [], []]
    let bytes = 0
    for (const [key, json] of changes.slice(done, done + PAGE_ROWS)) {
      const text = escaped(key)
      columns[0].push(indexed(text))
      columns[1].push(text.length > LONGEST_KEY ? text : null)
      columns[2].push(json ?? null)
      bytes += json?.length ?? 0
      if (bytes > PAGE_BYTES) break
    }
    await session.query(
      `INSERT INTO vouchline_rows (key, long_key, value, seq, deleted_at)
      SELECT key, long_key, value, $4::bigint + n, CASE WHEN value IS NULL THEN now() END
      FROM unnest($1::text[], $2::text[], $3::text[]) WITH ORDINALITY AS t(key, long_key, value, n)
      ON CONFLICT (key) DO UPDATE
      SET value = excluded.value, seq = excluded.seq, deleted_at = excluded.deleted_at`,
      [...columns, seq + done],
    )
    done += columns[0].length
  }
}

export async function commit(session: Session, seq: number): Promise<void> {
  await session.query(`UPDATE vouchline_head SET seq = ${seq}; NOTIFY ${CHANNEL}, '${seq}'; COMMIT`)
}

/** One statement, so that the head and the rows are of the same moment. */
export async function readPage(session: Session, after: number): Promise<Page> {
  const [first, ...rows] = await session.query<{ seq: string; key: string; value: string | null }>(
    `SELECT 0 AS seq, '' AS key, (${HEAD})::text AS value
    UNION ALL
    SELECT seq, coalesce(long_key, key), value FROM (
      SELECT *, sum(octet_length(value)) OVER (
        ORDER BY seq ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
      ) AS bytes
      FROM (SELECT * FROM vouchline_rows WHERE seq > $1 ORDER BY seq LIMIT ${PAGE_ROWS}) AS next
    ) AS sized WHERE coalesce(bytes, 0) < ${PAGE_BYTES}
    ORDER BY seq`,
    [after],
  )
  const last = rows.at(-1)
  return {
    head: first?.value ? JSON.parse(first.value) : undefined,
    changes: rows.map(({ key, value }) => [unescaped(key), value ?? undefined]),
    seq: last && Number(last.seq),
  }
}

/** Those of the keys that have no value in the database. */
export async function absent(session: Session, keys: string[]): Promise<string[]> {
  const names = keys.map((key) => indexed(escaped(key)))
  const rows = await session.query<{ key: string }>(
    'SELECT key FROM vouchline_rows WHERE key = ANY($1) AND value IS NOT NULL',
    [names],
  )
  const present = new Set(rows.map(({ key }) => key))
  return keys.filter((_, index) => !present.has(names[index] ?? ''))
}

/** PostgreSQL's text cannot hold every character that a key can. */
function escaped(key: string): string {
  return JSON.stringify(key).slice(1, -1)
}

function unescaped(text: string): string {
  return text.includes('\\') ? JSON.parse(`"${text}"`) : text
}

function indexed(text: string): string {
  if (text.length <= LONGEST_KEY) return text
  return hash('sha256', text).padEnd(LONGEST_KEY + 1)
}
