import { VouchlineError } from '../../protocol/errors.js'

/** One parser under test. */
export interface Target {
  name: string
  /** Valid input. Mutations and pumps are made from it. */
  seeds: (string | Buffer)[]
  /** Gives what was read. It may throw a refusal, and anything else that it throws is a crash. */
  read(text: string, bytes: Buffer): unknown
  /** For a parser that refuses with an error of its own. */
  refusal?: new (
    message?: string,
  ) => Error
  /** The most that can reach this parser. By default, as much as a peer's message holds. */
  mostBytes?: number
  /** Scales the number of cases, for a target that is slow or has many ways in. */
  effort?: number
}

/** What a module of targets exports. `close` ends whatever the targets have started. */
export interface Table {
  targets: Target[]
  close?(): Promise<void>
}

export const LOCALE = { domain: 'b.example', country: 'US' } as const
export const NOW_MS = Date.UTC(2030, 0, 1)

/** Gives the error where the parser crashed, and undefined where it read or refused the input. */
export async function crashOf(target: Target, bytes: Buffer): Promise<Error | undefined> {
  try {
    await target.read(bytes.toString(), bytes)
    return undefined
  } catch (error) {
    if (error instanceof (target.refusal ?? VouchlineError)) return undefined
    return error instanceof Error ? error : new Error(`it threw ${error}`)
  }
}

export async function collected<T>(items: AsyncIterable<T>) {
  const all: T[] = []
  for await (const item of items) all.push(item)
  return all
}

/** The same bytes as a stream would bring them. */
export function chunksOf(bytes: Buffer, size: number) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  )
}
