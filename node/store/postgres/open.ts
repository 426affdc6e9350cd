import { setTimeout as sleep } from 'node:timers/promises'
import { VouchlineError } from '../../../protocol/errors.js'
import { SECOND_MS } from '../../../protocol/time.js'
import { BufferedStore } from '../buffered-store.js'
import { UnreadableStore } from '../damage.js'
import type { Engine } from '../engine.js'
import type { Store } from '../store.js'
import { Copy } from './copy.js'
import { fill } from './fill.js'
import { adopt, type Target } from './joining.js'
import { Link } from './link.js'
import { PostgresEngine } from './postgres-engine.js'
import { inspect, WrongDatabase } from './schema.js'
import { reasonOf, Session } from './session.js'
import { placeOf } from './url.js'

/** After this, a node screens calls by its copy while that goes on catching up. */
const START_MS = 5 * SECOND_MS

export interface Opening extends Target {
  /** The folder has used this very URL before, so a failure is an outage and no typing error. */
  isKnown: boolean
  /** For `serve`. A command waits until the copy is current, and never changes its database. */
  isServing: boolean
}

/** `level` is the folder's own store, which becomes the copy. */
export async function openPostgresStore(level: Engine, opening: Opening): Promise<Store> {
  const { isKnown, isServing, log } = opening
  const copy = await Copy.over(level)
  const link = new Link(copy, opening)
  const engine = new PostgresEngine(copy, link, opening)
  let isAdopted: () => void
  const adopted = new Promise<void>((resolve) => {
    isAdopted = resolve
  })
  const connected = link.connect(async (session) => {
    if (isServing || !copy.position) await adopt(session, copy, opening)
    if (isServing && copy.position?.isWhole) isAdopted()
  })
  try {
    await Promise.race([connected, adopted.then(() => sleep(START_MS, undefined, { ref: false }))])
  } catch (error) {
    if (error instanceof WrongDatabase || !isKnown || !copy.position?.isWhole) {
      await engine.close()
      throw unusable(opening.url, error)
    }
  }
  if (link.isUp) log.info({ database: placeOf(opening.url) }, 'using the database')
  else link.complain()
  return new BufferedStore(engine, (err) => log.error({ err }, 'a change was not taken in'))
}

/** Gives how many records went, or undefined if the store has moved there before. */
export async function moveToPostgres(
  level: Engine,
  { url, domain, remember }: Omit<Target, 'log'>,
): Promise<number | undefined> {
  const copy = await Copy.over(level)
  let session: Session | undefined
  try {
    session = new Session(url)
    await session.open()
    const isEmpty = !(await inspect(session, domain))
    if (isEmpty && copy.position?.isWhole === false) {
      throw new WrongDatabase('conflict', 'this folder holds only a part of the data; move another')
    }
    const records = isEmpty ? await fill(session, copy, domain, remember) : undefined
    if ((await inspect(session, domain))?.lineage !== copy.position?.lineage) {
      throw new WrongDatabase(
        'conflict',
        `it already holds data of ${domain}, so nothing was moved; name an empty database, or ` +
          'use that data with "vouchline serve --store"',
      )
    }
    await remember()
    return records
  } catch (error) {
    throw unusable(url, error)
  } finally {
    await session?.close()
  }
}

/** The cause is left behind, since a client library's error may carry the URL. */
function unusable(url: string, error: unknown): VouchlineError {
  if (error instanceof UnreadableStore) return new VouchlineError('unavailable', error.message)
  const why = `cannot use ${placeOf(url)}: ${reasonOf(error)}`
  if (error instanceof VouchlineError) return new VouchlineError(error.code, why)
  const cure = 'check the URL, that the server runs, and that the user owns the database'
  return new VouchlineError('unavailable', why.includes('; ') ? why : `${why}; ${cure}`)
}
