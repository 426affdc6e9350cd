import pg from 'pg'
import { codeOf, messageOf } from '../../../protocol/errors.js'
import { SECOND_MS } from '../../../protocol/time.js'

/** A server that is silent for this long counts as down. */
const ANSWER_MS = 4 * SECOND_MS
const GOODBYE_MS = 200

const SETUP = `
  SET default_transaction_isolation = 'read committed';
  SET jit = off;
  -- Shorter than our patience, so that a wait for another process is told from a frozen server.
  SET lock_timeout = '2s';
  -- A process that freezes in a write must not keep the others out.
  SET idle_in_transaction_session_timeout = '5s';
  SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'`

/** One connection, on which nothing waits for ever. Once broken, it stays so. */
export class Session {
  onNotice: (payload: string) => void = () => undefined
  onBreak: (error: Error) => void = () => undefined
  readonly #client: pg.Client
  readonly #waiting = new Set<(error: Error) => void>()
  #broken: Error | undefined

  constructor(url: string) {
    this.#client = new pg.Client({
      connectionString: url,
      fallback_application_name: 'vouchline',
      keepAlive: true,
    })
    this.#client.on('error', (error) => this.#break(error))
    this.#client.on('notification', ({ payload = '' }) => this.onNotice(payload))
  }

  async open(): Promise<this> {
    await this.#inTime(() => this.#client.connect(), ANSWER_MS)
    await this.query(SETUP)
    return this
  }

  /** Gives the rows of the last statement. Only without `values` may there be several. */
  async query<Row extends object>(
    text: string,
    values?: unknown[],
    withinMs = ANSWER_MS,
  ): Promise<Row[]> {
    const results = await this.#inTime(() => this.#client.query<Row>(text, values), withinMs)
    return [results].flat().at(-1)?.rows ?? []
  }

  /** Whatever was not committed is rolled back. */
  async close(): Promise<void> {
    this.onBreak = () => undefined
    await this.#inTime(() => this.#client.end(), GOODBYE_MS).catch(() => undefined)
    this.#break(new Error('the connection is closed'))
  }

  #inTime<T>(ask: () => Promise<T>, withinMs: number): Promise<T> {
    if (this.#broken) return Promise.reject(this.#broken)
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        if (!this.#waiting.has(reject)) return
        this.#break(new Error(`it gave no answer in ${withinMs / SECOND_MS} s`))
      }
      // If it is this process that stood still, the answer may be waiting to be read.
      const timer = setTimeout(() => setImmediate(giveUp), withinMs).unref()
      this.#waiting.add(reject)
      void ask()
        .then(resolve, reject)
        .finally(() => {
          clearTimeout(timer)
          this.#waiting.delete(reject)
        })
    })
  }

  #break(error: Error): void {
    if (this.#broken) return
    this.#broken = error
    this.#client.connection.stream.destroy()
    for (const reject of this.#waiting) reject(error)
    this.onBreak(error)
  }
}

/** A refused connection to a host with two addresses has a code and no message. */
export function reasonOf(error: unknown): string {
  return messageOf(error) || String(codeOf(error))
}
