import { digest } from '../../protocol/digest.js'
import type { Environment } from '../runtime/environment.js'
import { dropStale } from '../runtime/sweep.js'
import type { Store, Table } from '../store/store.js'
import { Tickets } from './audio-tickets.js'

/** With no value, the ticket has been taken. */
interface Row<T> {
  token: string
  value?: T | undefined
  endsMs: number
}

interface Sharing<T> {
  store: Store
  env: Environment
  table: string
  /** Makes a ticket of what another process issued. */
  adopt?: (value: T) => T
}

/**
 * Tickets that every process of the domain honours. Each holds them all in memory, so that its own
 * still work while the database is away.
 */
export class SharedTickets<T> extends Tickets<T> {
  readonly #rows: Table<Row<T>> | undefined
  readonly #now: () => number

  constructor(lifeMs: number, { store, env, table, adopt = (value) => value }: Sharing<T>) {
    super(lifeMs, env)
    this.#now = env.now
    const onChange = (key: string): void => {
      const row = this.#rows?.get(key)
      if (!row || row.endsMs <= env.now()) return
      if (row.value === undefined) super.take(row.token)
      else if (!this.peek(row.token)) super.issue(adopt(row.value), row.token)
    }
    this.#rows = store.isShared ? store.table(table, { onChange }) : undefined
  }

  override issue(value: T, token?: string): string {
    const issued = super.issue(value, token)
    this.#tell(issued, value)
    return issued
  }

  override take(token: string): T | undefined {
    const value = super.take(token)
    if (value !== undefined) this.#tell(token, undefined)
    return value
  }

  async sweep(): Promise<void> {
    if (this.#rows) await dropStale(this.#rows, ({ endsMs }) => endsMs <= this.#now())
  }

  #tell(token: string, value: T | undefined): void {
    this.#rows?.put(digest(token), { token, value, endsMs: this.#now() + this.lifeMs })
  }
}
