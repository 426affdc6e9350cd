import { SECOND_MS } from '../../../protocol/time.js'
import type { Copy } from './copy.js'
import type { Feed } from './feed.js'
import { follow, type Target } from './joining.js'
import { Serial } from './serial.js'
import { reasonOf, Session } from './session.js'
import { placeOf } from './url.js'

/** Notices bring changes sooner. This finds a server that has frozen, or a notice that was lost. */
const POLL_MS = 500
const RETRY_MS = 500
const CURRENT_MS = 2 * SECOND_MS

/** Keeps a copy connected to its database and up to date, through any outage. */
export class Link {
  /** Why there is no feed. */
  reason = "this process's copy is catching up with it"
  /** Called whenever the copy has been brought up to date. */
  onCurrent: (feed: Feed) => void = () => undefined
  #feed: Feed | undefined
  #session: Session | undefined
  #connecting: Promise<unknown> = Promise.resolve()
  #nextPull: Promise<boolean> | undefined
  #timer: NodeJS.Timeout | undefined
  #hasComplained = false
  #isClosed = false
  readonly #turns = new Serial()

  constructor(
    private readonly copy: Copy,
    private readonly target: Target,
  ) {}

  get isUp(): boolean {
    return this.#feed !== undefined
  }

  get isCurrent(): boolean {
    return this.#feed !== undefined && performance.now() - this.#feed.confirmedAt < CURRENT_MS
  }

  /** If it fails, it goes on trying in the background. */
  connect(prepare?: (session: Session) => Promise<void>): Promise<void> {
    const attempt = this.#connect(prepare)
    this.#connecting = attempt.catch((error) => this.#lose(error))
    return attempt
  }

  /** Says in the log, once for each cause, that the database cannot be used. */
  complain(): void {
    this.#hasComplained = true
    const facts = { database: placeOf(this.target.url), why: this.reason }
    this.target.log.error(facts, "the database cannot be used; reading from this process's copy")
  }

  /** Gives `work` the connection to itself. Any failure ends the connection, and so its locks. */
  use<T>(work: (feed: Feed) => Promise<T>): Promise<T> {
    return this.#turns.run(async () => {
      const feed = this.#feed
      if (!feed) throw new Error(this.reason)
      try {
        return await work(feed)
      } catch (error) {
        this.lose(feed, error)
        throw error
      }
    })
  }

  lose(feed: Feed, error: unknown): void {
    if (this.#feed === feed) this.#lose(error)
  }

  /** Gives whether the copy has all that was committed before this call. */
  pull(): Promise<boolean> {
    this.#nextPull ??= this.#turns.idle().then(async () => {
      this.#nextPull = undefined
      try {
        await this.use(async (feed) => {
          await feed.pull()
          this.onCurrent(feed)
        })
        return true
      } catch {
        return false
      }
    })
    return this.#nextPull
  }

  async close(): Promise<void> {
    this.#isClosed = true
    clearTimeout(this.#timer)
    this.#feed = undefined
    this.reason = 'the store is closed'
    await this.#session?.close()
    await this.#connecting
    await this.#turns.idle()
  }

  async #connect(prepare?: (session: Session) => Promise<void>): Promise<void> {
    // What the last connection was doing may still be writing to the copy.
    await this.#turns.idle()
    if (this.#isClosed) return
    const session = new Session(this.target.url)
    this.#session = session
    await session.open()
    await prepare?.(session)
    const feed = await follow(session, this.copy, this.target)
    if (this.#isClosed) return
    session.onBreak = (error) => this.#lose(error)
    session.onNotice = (seq) => {
      if (seq !== `${feed.sentSeq}`) void this.pull()
    }
    this.#feed = feed
    if (this.#hasComplained) {
      this.target.log.info({ database: placeOf(this.target.url) }, 'the database is back')
    }
    this.#hasComplained = false
    this.onCurrent(feed)
    this.#poll(feed)
  }

  #poll(feed: Feed): void {
    this.#after(POLL_MS, async () => {
      await this.pull()
      if (this.#feed === feed) this.#poll(feed)
    })
  }

  #lose(error: unknown): void {
    if (this.#isClosed) return
    const isNews = this.isUp || (this.#hasComplained && this.reason !== reasonOf(error))
    this.#feed = undefined
    this.reason = reasonOf(error)
    void this.#session?.close()
    if (isNews) this.complain()
    this.#after(RETRY_MS, () => this.connect().catch(() => undefined))
  }

  #after(delayMs: number, work: () => Promise<void>): void {
    clearTimeout(this.#timer)
    this.#timer = setTimeout(work, delayMs).unref()
  }
}
