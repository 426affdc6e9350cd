import { setTimeout as sleep } from 'node:timers/promises'
import { SECOND_MS } from '../../../protocol/time.js'
import { CHANNEL, FOLLOWERS, lock } from './rows.js'
import { Session } from './session.js'
import { forgetDeletions, lastOldDeletion, SLOW_MS } from './tombstones.js'

/** Time for running processes to hear of deletions, before the trace of those is wiped. */
const HEARING_MS = 2 * SECOND_MS

/** Slow work on the database, each piece on a connection of its own so that no write waits. */
export class Housekeeping {
  readonly #sessions = new Set<Session>()

  constructor(private readonly url: string) {}

  dropOldDeletions(): Promise<void> {
    return this.#connected(async (session) => {
      const seq = await lastOldDeletion(session)
      if (seq > 0) await forgetDeletions(session, seq)
    })
  }

  /** Wipes deleted keys, which name people too, and has every process purge its copy. */
  purge(): Promise<number> {
    return this.#connected(async (session) => {
      const head = await lock(session)
      await session.query(
        `UPDATE vouchline_head SET purges = purges + 1; NOTIFY ${CHANNEL}; COMMIT`,
      )
      if ((await session.query(FOLLOWERS)).length > 1) await sleep(HEARING_MS)
      await forgetDeletions(session, head?.seq ?? 0)
      await session.query('SET lock_timeout = 0')
      await session.query('VACUUM vouchline_rows', undefined, SLOW_MS)
      return (head?.purges ?? 0) + 1
    })
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#sessions].map((session) => session.close()))
  }

  async #connected<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const session = new Session(this.url)
    this.#sessions.add(session)
    try {
      return await work(await session.open())
    } finally {
      this.#sessions.delete(session)
      await session.close()
    }
  }
}
