import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { unreadable } from '../damage.js'
import { type Change, type Entry, tableOf } from '../engine.js'
import { isPassingTable } from '../local-tables.js'
import type { Copy } from './copy.js'
import { upsert } from './rows.js'
import { inspect, TABLES } from './schema.js'
import type { Session } from './session.js'

const SETUP_LOCK = "hashtext('vouchline')"

/**
 * Sets up an empty database with a store's shared rows, in one transaction, and makes the store its
 * copy. Gives how many rows went, or undefined if another process has set the database up first.
 */
export async function fill(
  session: Session,
  copy: Copy,
  domain: string,
  remember: () => Promise<void>,
): Promise<number | undefined> {
  const tryLock = `SELECT 1 WHERE pg_try_advisory_lock(${SETUP_LOCK})`
  while ((await session.query(tryLock)).length === 0) await sleep(100)
  const count = (await inspect(session, domain))
    ? undefined
    : await upload(session, copy, domain, remember)
  await session.query(`SELECT pg_advisory_unlock(${SETUP_LOCK})`)
  return count
}

async function upload(
  session: Session,
  copy: Copy,
  domain: string,
  remember: () => Promise<void>,
): Promise<number> {
  await session.query(`BEGIN; SET LOCAL idle_in_transaction_session_timeout = '60s'; ${TABLES}`)
  const leftOut: Change[] = []
  let seq = 0
  for await (const page of readable(copy)) {
    const rows = page.filter(([key]) => !isPassingTable(tableOf(key)))
    for (const [key] of page) if (isPassingTable(tableOf(key))) leftOut.push([key, undefined])
    await upsert(session, rows, seq)
    seq += rows.length
  }
  const [lineage, term] = [copy.position?.lineage ?? randomUUID(), randomUUID()]
  await session.query(
    'INSERT INTO vouchline_head (domain, lineage, term, seq) VALUES ($1, $2, $3, $4)',
    [domain, lineage, term, seq],
  )
  // The folder changes sides first. If the commit is then lost, the next try finds the database
  // empty and the rows still here; the other way round, the node could go on alone and unaware.
  await remember()
  const position = { lineage, term, seq, cursor: seq, swept: 0, purges: 0, isWhole: true }
  await copy.write(leftOut, true, position)
  await session.query('COMMIT')
  await copy.unmarkAll()
  return seq
}

/** A garbled record must not spread to every process. */
async function* readable(copy: Copy): AsyncGenerator<Entry[]> {
  try {
    for await (const page of copy.sharedRows(true)) {
      for (const [, json] of page) JSON.parse(json)
      yield page
    }
  } catch (error) {
    throw unreadable(copy.level.location, error)
  }
}
