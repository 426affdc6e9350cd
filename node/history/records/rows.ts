import { counted } from '../../../protocol/text.js'
import { splitCells, splitUnescaped } from './cells.js'
import { plainTitle } from './columns.js'
import type { Layout } from './layout.js'
import { LONGEST_LINE, type TextFile } from './text-file.js'

/** How many lines the cells of one row may run over. */
const MOST_LINES = 20

export type Row = { line: number } & ({ cells: string[] } | { fault: string })

/** A file's records, many at a time. Titles, comments, empty rows and headers are left out. */
export async function* rowsOf(file: TextFile, layout: Layout): AsyncGenerator<Row[]> {
  let lines: string[] = []
  let linesBefore = 0
  const take = (count: number): Row[] => {
    const rows: Row[] = []
    let at = 0
    while (at < count) {
      const line = linesBefore + at + 1
      const { row, length } =
        line > layout.linesAbove ? rowAt(lines, at, line, layout) : { row: undefined, length: 1 }
      if (row) rows.push(row)
      at += length
    }
    lines = lines.slice(at)
    linesBefore += at
    return rows
  }
  for await (const more of file.lines()) {
    lines = lines.concat(more)
    yield take(lines.length - MOST_LINES)
  }
  yield take(lines.length)
}

function rowAt(
  lines: string[],
  at: number,
  line: number,
  layout: Layout,
): { row?: Row | undefined; length: number } {
  const { delimiter, widths } = layout
  const text = lines[at] ?? ''
  const refuse = (fault: string): { row: Row; length: number } => ({
    row: { line, fault },
    length: 1,
  })
  if (!/[\p{L}\p{N}]/u.test(text)) return { length: 1 }
  if (text.length > LONGEST_LINE) return refuse(`the row is over ${LONGEST_LINE} characters`)
  const cells = splitCells(text, delimiter)
  if (cells?.length === 0 || (cells && isHeader(cells, layout))) return { length: 1 }
  const isComment = /^"?(?:#|\/\/)/.test(text)
  if (cells && fits(cells, layout) && !(isComment && layout.columns.time === 0)) {
    return { row: { line, cells }, length: 1 }
  }
  if (isComment) return { length: 1 }
  const unescaped = splitUnescaped(text, delimiter)
  if (unescaped && fits(unescaped, layout)) return { row: { line, cells: unescaped }, length: 1 }
  if (cells) {
    const expected = cells.length < widths[0] ? widths[0] : widths[1]
    const cause = cells.length < expected ? 'it may be cut off' : 'a separator may lack its quotes'
    return refuse(`the row has ${counted(cells.length, 'cell')}, not ${expected}; ${cause}`)
  }
  for (let length = 2; length <= MOST_LINES && at + length <= lines.length; length++) {
    // A whole row is no part of the cell above it.
    if (fits(splitCells(lines[at + length - 1] ?? '', delimiter), layout)) break
    const joined = splitCells(lines.slice(at, at + length).join('\n'), delimiter)
    if (joined && fits(joined, layout)) return { row: { line, cells: joined }, length }
    if (joined) break
  }
  return refuse('a quote is never closed; the row may be cut off')
}

function fits(cells: string[] | undefined, { widths: [fewest, most] }: Layout): boolean {
  if (!cells || cells.length < fewest) return false
  return cells.length <= most || cells.slice(most).every((cell) => cell.trim() === '')
}

/** Files that were joined end to end repeat it. */
function isHeader(cells: string[], { header, columns: { time = 0 } }: Layout): boolean {
  const cell = cells[time] ?? ''
  return (
    header !== undefined && !/^\d/.test(cell) && plainTitle(cell) === plainTitle(header[time] ?? '')
  )
}
