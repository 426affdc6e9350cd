import { MINUTE_MS } from '../../../protocol/time.js'
import { lock } from './rows.js'
import type { Session } from './session.js'

/** A process that was away for longer reads the whole database again. */
const KEPT = '6 hours'
const ROWS_AT_ONCE = 5000
export const SLOW_MS = 10 * MINUTE_MS

/** The number of the last deletion that followers need not be told of any more. */
export async function lastOldDeletion(session: Session): Promise<number> {
  const [last] = await session.query<{ seq: string }>(
    `SELECT seq FROM vouchline_rows WHERE value IS NULL AND deleted_at < now() - interval '${KEPT}'
    ORDER BY seq DESC LIMIT 1`,
    [],
    SLOW_MS,
  )
  return Number(last?.seq ?? 0)
}

/** Removes the rows that stand for deletions up to `seq`. Other processes write on meanwhile. */
export async function forgetDeletions(session: Session, seq: number): Promise<void> {
  await lock(session)
  await session.query(`
    UPDATE vouchline_head SET floor = greatest(floor, least(seq, ${seq}));
    DELETE FROM vouchline_terms WHERE last_seq < (SELECT floor FROM vouchline_head);
    COMMIT`)
  const removeSome = `
    DELETE FROM vouchline_rows WHERE key = ANY (ARRAY(
      SELECT key FROM vouchline_rows
      WHERE value IS NULL AND seq <= (SELECT floor FROM vouchline_head)
      ORDER BY seq LIMIT ${ROWS_AT_ONCE} FOR UPDATE SKIP LOCKED
    )) RETURNING 1`
  while ((await session.query(removeSome, [], SLOW_MS)).length === ROWS_AT_ONCE);
}
