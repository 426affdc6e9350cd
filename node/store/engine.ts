/** A key is a table's name, "!" and the key within the table. No JSON means no row. */
export type Change = [key: string, json: string | undefined]
export type Entry = [key: string, json: string]

export interface Span {
  gt?: string
  gte?: string
  lt?: string
  limit?: number | undefined
  reverse?: boolean | undefined
  /** With false, only the keys are read. */
  values?: boolean
}

/** What holds the rows behind a store's buffer. It is given one write at a time. */
export interface Engine {
  /** For messages. */
  readonly location: string
  /** Why it cannot be written now. */
  readonly fault: string | undefined
  readonly sharing?: Sharing
  get(key: string): string | undefined
  /** In key order, as the rows were when the first page was asked for. */
  pages(span: Span): AsyncGenerator<Entry[]>
  /** All or nothing. It rejects with an error that is fit for a user. */
  write(changes: readonly Change[], isDurable: boolean): Promise<void>
  purge(): Promise<void>
  close(): Promise<void>
}

/** The side of an engine that other processes write to as well. */
export interface Sharing {
  readonly isCurrent: boolean
  /** Called with what rows held before, at the moment when `get` begins to give their new values. */
  onReplaced: (before: readonly Change[]) => void
  /** Calls `work` once every earlier write is here, and keeps others out until its one write ends. */
  exclusively(work: () => Promise<void>): Promise<void>
  catchUp(withinMs: number): Promise<boolean>
}

export function tableOf(key: string): string {
  return key.slice(0, Math.max(0, key.indexOf('!')))
}
