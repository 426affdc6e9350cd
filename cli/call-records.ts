import { type Command, Option } from 'commander'
import type { CallRow } from '../node/history/records/call-row.js'
import {
  DATE_ORDERS,
  type DateOrder,
  type FileSummary,
  type RecordOptions,
  type SkippedRow,
} from '../node/history/records/options.js'
import { type CommonOptions, collect, folderCommand } from './input.js'
import { warn } from './output.js'

export interface ReadingOptions extends CommonOptions {
  timeZone?: string
  dateOrder?: DateOrder
  encoding?: string
  columns?: string[]
  trunk?: string[]
}

const SKIPPED_SHOWN = 50
const SKIPPED_KEPT = 10_000

/** A command that reads files of call records. */
export function recordCommand(program: Command, name: string, description: string): Command {
  const dateOrder = new Option('--date-order <order>', 'how to read a date such as 01/02/2026')
  return folderCommand(program, name, description)
    .argument('<files...>', 'call records, plain or gzipped; - for standard input')
    .option(
      '--time-zone <zone>',
      'for times that name none, such as America/New_York (default: UTC)',
    )
    .addOption(dateOrder.choices(DATE_ORDERS))
    .option(
      '--columns <field=column,...>',
      'where the fields stand in another CSV, by title or position',
      collect,
    )
    .option('--trunk <names>', "the switch's peers that are trunks; the rest are phones", collect)
    .option('--encoding <name>', 'for a file that is not Unicode, such as windows-1250')
}

/** One reading of some files. It warns of each skipped row and each assumption as it goes. */
export class Reading {
  readonly files: FileSummary[] = []
  readonly notes: string[] = []
  readonly skipped: SkippedRow[] = []

  constructor(
    private readonly paths: string[],
    private readonly options: ReadingOptions,
  ) {}

  async calls(home: RecordOptions['home']): Promise<AsyncGenerator<CallRow>> {
    const { readCallRecords } = await import('../node/history/records/read-records.js')
    const { timeZone, dateOrder, encoding, columns, trunk: trunks } = this.options
    return readCallRecords(this.paths, {
      ...{ home, timeZone, dateOrder, encoding, columns, trunks },
      onFile: (summary) => this.files.push(summary),
      onSkip: (row) => this.#skip(row),
      onNote: (note) => {
        this.notes.push(note)
        warn(note)
      },
    })
  }

  #skip(row: SkippedRow): void {
    const { json } = this.options
    const count = this.skipped.length
    if (count < SKIPPED_KEPT) this.skipped.push(row)
    if (json || count < SKIPPED_SHOWN) warn(`${row.file} line ${row.line}: skipped: ${row.reason}`)
    else if (count === SKIPPED_SHOWN) warn('more rows are skipped; with --json, each is named here')
  }
}

/** Counts calls on a terminal. Call it with nothing to clear the line. */
export function showProgress(text?: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text ?? ''}`)
}
