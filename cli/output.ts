import { UnreadableStore } from '../node/store/damage.js'
import { codeOf, VouchlineError } from '../protocol/errors.js'

type Cell = string | number | undefined

const FILE_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'this user has no permission for it',
  EPERM: 'this user has no permission for it',
  EISDIR: 'it is a folder, not a file',
  ENOTDIR: 'part of that path is a file, not a folder',
  EEXIST: 'a file of that name is in the way',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
}

/** Prints a result as one line of JSON, or else as lines for people. */
export function print<T>(
  options: { json?: boolean },
  result: T,
  lines: (result: T) => string[],
): void {
  const text = options.json ? [JSON.stringify(result)] : lines(result).map(printable)
  if (text.length > 0) process.stdout.write(`${text.join('\n')}\n`)
}

export function warn(...messages: (string | undefined)[]): void {
  for (const message of messages)
    if (message) process.stderr.write(`warning: ${printable(message)}\n`)
}

export function table(rows: Cell[][]): string[] {
  const text = rows.map((row) => row.map((cell) => `${cell ?? '-'}`))
  const width = (column: number): number =>
    text.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0)
  const widths = text[0]?.map((_, column) => width(column)) ?? []
  return text.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  )
}

/** Names and values, indented. Rows without a value are left out. */
export function fields(rows: [string, Cell][]): string[] {
  return indent(table(rows.filter(([, value]) => value !== undefined && value !== '')))
}

export function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`)
}

export function explainFailure(error: unknown): string {
  if (error instanceof VouchlineError) return error.message.split('\n').map(printable).join('\n')
  if (error instanceof UnreadableStore) return printable(error.message)
  if (!(error instanceof Error)) return String(error)
  const fault = FILE_FAULTS[String(codeOf(error))]
  return fault && 'path' in error ? `${error.path}: ${fault}` : (error.stack ?? error.message)
}

/** Text from callers and peers must not steer the terminal. */
function printable(line: string): string {
  return line.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd')
}
