import type { Logger } from 'pino'
import type { Copy } from './copy.js'
import { Feed, LostTrack } from './feed.js'
import { fill } from './fill.js'
import { FOLLOW } from './rows.js'
import { type Head, inspect } from './schema.js'
import type { Session } from './session.js'
import { setAside } from './set-aside.js'
import { placeOf } from './url.js'

export interface Target {
  url: string
  domain: string
  log: Pick<Logger, 'info' | 'warn' | 'error'>
  /** Notes in the node's folder that it uses this database from now on. */
  remember(): Promise<void>
}

/**
 * Makes the store a copy of this database, if it is not one yet: an empty database gets the store's
 * rows, and one with other data replaces them. Only a start does this. To a running process, a
 * database that has turned empty or strange is a fault, and the copy may be all that is left.
 */
export async function adopt(session: Session, copy: Copy, target: Target): Promise<void> {
  const { domain, log, remember } = target
  const database = placeOf(target.url)
  if (!(await inspect(session, domain))) {
    if (copy.position?.isWhole === false) {
      const cure = `restore it, or delete ${copy.level.location} to begin with nothing`
      throw new Error(`it is empty, and this process holds only a part of it; ${cure}`)
    }
    const records = await fill(session, copy, domain, remember)
    if (records !== undefined) log.info({ database, records }, "set up with this node's records")
  }
  const head = await inspect(session, domain)
  if (!head || head.lineage === copy.position?.lineage) return
  const folder = copy.position?.isWhole === false ? undefined : await setAside(copy)
  if (folder) {
    log.warn({ database, folder }, "the database has other data, so this node's own is set aside")
  }
  await remember()
  await copy.unmarkAll()
  await new Feed(session, copy, domain).startOver(head)
}

/** Gives the feed once the copy is up to date. */
export async function follow(session: Session, copy: Copy, target: Target): Promise<Feed> {
  refuseStranger(await inspect(session, target.domain), copy)
  await session.query(FOLLOW)
  const feed = new Feed(session, copy, target.domain)
  const head = await feed.beginTerm()
  try {
    await feed.pull()
  } catch (error) {
    if (!(error instanceof LostTrack)) throw error
    const database = placeOf(target.url)
    target.log.warn({ database, why: error.message }, 'reading the whole database again')
    await feed.startOver(head)
    await feed.pull()
  }
  await target.remember()
  return feed
}

function refuseStranger(head: Head | undefined, copy: Copy): void {
  if (!head) {
    throw new Error('it is empty; restore it, or start "serve" anew to fill it from this copy')
  }
  if (head.lineage !== copy.position?.lineage) {
    throw new Error(
      'it is not the one that this folder has a copy of; start "serve" anew to use it',
    )
  }
}
