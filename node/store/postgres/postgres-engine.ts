import { setTimeout as sleep } from 'node:timers/promises'
import { VouchlineError } from '../../../protocol/errors.js'
import { MINUTE_MS, SECOND_MS } from '../../../protocol/time.js'
import type { Change, Engine, Entry, Sharing, Span } from '../engine.js'
import { type Copy, isSharedKey } from './copy.js'
import type { Feed } from './feed.js'
import { Housekeeping } from './housekeeping.js'
import type { Target } from './joining.js'
import type { Link } from './link.js'
import { reasonOf } from './session.js'
import { placeOf } from './url.js'

const UNSENT_AT_ONCE = 2000
/** Time for services to delete their local rows of a person whom another process has erased. */
const FOLLOW_UP_MS = SECOND_MS
const HOUSEKEEPING_MS = 10 * MINUTE_MS

/** Reads from the process's copy. A write goes to the database first, and then to the copy. */
export class PostgresEngine implements Engine, Sharing {
  readonly sharing = this
  /** The feed whose lock `exclusively` holds for the next write. */
  #held: Feed | undefined
  #sending: Promise<void> | undefined
  #purging: Promise<void> | undefined
  #ownPurges = 0
  readonly #housekeeping: Housekeeping
  readonly #timer: NodeJS.Timeout

  constructor(
    private readonly copy: Copy,
    private readonly link: Link,
    private readonly target: Target,
  ) {
    this.#housekeeping = new Housekeeping(target.url)
    this.#timer = setInterval(() => {
      if (link.isUp)
        void this.#quietly('dropping old deletions', this.#housekeeping.dropOldDeletions())
    }, HOUSEKEEPING_MS).unref()
    link.onCurrent = (feed) => {
      if (copy.hasUnsent) this.#sendUnsent().catch(() => undefined)
      if (feed.purges !== feed.position.purges) this.#purgeCopy(feed.purges)
    }
  }

  set onReplaced(listener: Sharing['onReplaced']) {
    this.copy.onReplaced = listener
  }

  get location(): string {
    return this.copy.level.location
  }

  get fault(): string | undefined {
    if (this.link.isUp) return this.copy.level.fault
    return this.copy.level.fault ?? `${placeOf(this.target.url)}: ${this.link.reason}`
  }

  get isCurrent(): boolean {
    return this.link.isCurrent && !this.copy.hasUnsent
  }

  get(key: string): string | undefined {
    return this.copy.get(key)
  }

  pages(span: Span): AsyncGenerator<Entry[]> {
    return this.copy.level.pages(span)
  }

  async catchUp(withinMs: number): Promise<boolean> {
    if (!this.link.isUp) return false
    const patience = new AbortController()
    const overdue = sleep(withinMs, false, { signal: patience.signal }).catch(() => false)
    return Promise.race([this.link.pull(), overdue]).finally(() => patience.abort())
  }

  async exclusively(work: () => Promise<void>): Promise<void> {
    if (!this.link.isUp) throw this.#refusal()
    try {
      await this.link.use(async (feed) => {
        await feed.acquire()
        this.#held = feed
        await work()
        if (this.#held) await feed.release()
      })
    } catch (error) {
      throw error instanceof VouchlineError && error.code === 'unavailable'
        ? error
        : this.#refusal()
    } finally {
      this.#held = undefined
    }
  }

  async write(changes: readonly Change[], isDurable: boolean): Promise<void> {
    const shared = changes.filter(([key]) => isSharedKey(key))
    const feed = this.#held
    if (shared.length === 0) {
      // An empty commit speaks for earlier writes, which may be waiting unsent.
      if (isDurable && changes.length === 0 && !this.link.isUp) throw this.#refusal()
      return this.copy.write(changes, isDurable)
    }
    if (!feed) return this.#withoutDatabase(changes, isDurable, this.#refusal())
    this.#held = undefined
    const earlier = feed.sentSeq
    try {
      const position = await feed.send(shared)
      await this.copy.write(changes, isDurable && shared.length < changes.length, position)
    } catch (error) {
      this.link.lose(feed, error)
      await this.#withoutDatabase(changes, isDurable, this.#refusal(feed.sentSeq !== earlier))
    }
  }

  async purge(): Promise<void> {
    let purges: number
    this.#ownPurges++
    try {
      await this.#sendUnsent()
      purges = await this.#housekeeping.purge()
      await this.link.pull()
    } catch (error) {
      const why = `${placeOf(this.target.url)} was not purged (${reasonOf(error)}); try again`
      throw new VouchlineError('unavailable', why)
    } finally {
      this.#ownPurges--
    }
    await this.#purging
    if (this.copy.position?.purges !== purges) await this.copy.level.purge()
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    await Promise.all([this.link.close(), this.#housekeeping.stop()])
    await Promise.allSettled([this.#sending, this.#purging])
    await this.copy.close()
  }

  /** What nobody waits for is kept: an emergency mark or a used proof counts in an outage too. */
  async #withoutDatabase(
    changes: readonly Change[],
    isDurable: boolean,
    refusal: Error,
  ): Promise<void> {
    if (isDurable) throw refusal
    await this.copy.hold(changes)
  }

  /** It names no host, since any subscriber may read it. */
  #refusal(mayBeStored = false): VouchlineError {
    const outcome = mayBeStored ? 'the change may or may not be stored' : 'nothing was changed'
    const why = `the database cannot be written, so ${outcome}; "vouchline doctor" says why`
    return new VouchlineError('unavailable', why)
  }

  /** A page at a time, so that newer writes get their turns. */
  #sendUnsent(): Promise<void> {
    const send = async (feed: Feed): Promise<void> => {
      await feed.acquire()
      const changes = await this.copy.unsent(UNSENT_AT_ONCE)
      await this.copy.unmark(changes, await feed.send(changes))
    }
    this.#sending ??= (async () => {
      while (this.copy.hasUnsent) await this.link.use(send)
    })().finally(() => {
      this.#sending = undefined
    })
    return this.#sending
  }

  #purgeCopy(purges: number): void {
    const work = async (): Promise<void> => {
      if (this.#ownPurges === 0) await sleep(FOLLOW_UP_MS)
      await this.copy.level.purge()
      if (!this.link.isUp) return
      await this.link.use((feed) => this.copy.write([], false, { ...feed.position, purges }))
    }
    this.#purging ??= this.#quietly('purging the copy', work()).finally(() => {
      this.#purging = undefined
    })
  }

  #quietly(name: string, work: Promise<void>): Promise<void> {
    return work.catch((error) => this.target.log.warn({ why: reasonOf(error) }, `${name} failed`))
  }
}
