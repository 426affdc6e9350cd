import type { Zone } from 'luxon'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import { counted, LEGACY_ENCODING } from '../../../protocol/text.js'
import { cellValue } from './cells.js'
import { RecordClock } from './clock.js'
import type { Naming } from './columns.js'
import type { DateOrderPoll } from './date-order.js'
import { detectLayout, type Layout, timeIn } from './layout.js'
import type { Leg } from './leg.js'
import { LegReader } from './leg-reader.js'
import type { DateOrder, FileSummary, RecordOptions } from './options.js'
import { rowsOf } from './rows.js'
import { LONGEST_LINE, type TextFile } from './text-file.js'
import { readSpelling } from './time-spellings.js'
import { GROUPED } from './values.js'

const SAMPLE_LINES = 200

/** One file of call records, whose layout is known. */
export class RecordFile {
  readonly summary: FileSummary
  #firstFault: string | undefined

  private constructor(
    private readonly text: TextFile,
    private readonly layout: Layout,
    private readonly sample: string[][],
    private readonly options: RecordOptions,
  ) {
    this.summary = { file: text.name, format: layout.format, rows: 0, skipped: 0 }
  }

  /** Gives undefined for an empty file. */
  static async open(
    text: TextFile,
    naming: Naming,
    options: RecordOptions,
  ): Promise<RecordFile | undefined> {
    let lines: string[] = []
    for await (const more of text.lines()) {
      lines = lines.concat(more.map((line) => line.slice(0, LONGEST_LINE)))
      if (lines.length >= SAMPLE_LINES) break
    }
    if (lines.every((line) => line.trim() === '')) return undefined
    const layout = detectLayout(lines.slice(0, SAMPLE_LINES), naming)
    let sample: string[][] = []
    for await (const rows of rowsOf(text, layout)) {
      sample = sample.concat(rows.flatMap((row) => ('cells' in row ? [row.cells] : [])))
      if (sample.length >= SAMPLE_LINES) break
    }
    return new RecordFile(text, layout, sample, options)
  }

  /** Reads the whole file for its dates, but only if its first ones leave their order open. */
  async pollDates(poll: DateOrderPoll): Promise<boolean> {
    const { columns } = this.layout
    const spellings = this.sample.map((cells) => readSpelling(timeIn(cells, columns)))
    if (spellings.every((written) => !written || written.order)) return false
    for await (const rows of rowsOf(this.text, this.layout)) {
      for (const row of rows) {
        if ('cells' in row)
          poll.add(timeIn(row.cells, columns), () => `${this.text.name} line ${row.line}`)
      }
    }
    return true
  }

  /** Hands each leg to `take`, which may refuse it. Yields between batches. */
  async *read(
    index: number,
    times: { zone: Zone | undefined; order: DateOrder | undefined },
    take: (leg: Leg) => void,
  ): AsyncGenerator<void> {
    const clock = new RecordClock(times.zone, times.order)
    const reader = new LegReader(index, this.layout, clock, this.#hasGroupedDigits())
    for await (const rows of rowsOf(this.text, this.layout)) {
      for (const row of rows) {
        this.summary.rows++
        try {
          if ('fault' in row) throw new VouchlineError('invalid-input', row.fault)
          const leg = reader.read(row.cells, this.summary.rows, row.line)
          if (leg) take(leg)
        } catch (error) {
          if (!(error instanceof VouchlineError)) throw error
          this.skip(row.line, error.message)
        }
      }
      yield
    }
    for (const note of this.#notes(clock, reader))
      this.options.onNote?.(`${this.text.name}: ${note}`)
  }

  skip(line: number, reason: string): void {
    this.summary.skipped++
    this.#firstFault ??= `${this.text.name} line ${line}: ${reason}`
    this.options.onSkip?.({ file: this.text.name, line, reason })
  }

  /** Why the first skipped row was skipped, with its place. */
  get firstFault(): string | undefined {
    return this.#firstFault
  }

  /** Where lengths have decimals nearly all do, and few calls run to a thousand seconds. */
  #hasGroupedDigits(): boolean {
    const { columns, format } = this.layout
    if (format === 'kamailio-cdrs') return false
    const lengths = this.sample.map((cells) => cellValue(cells[columns.duration ?? -1]))
    const marked = lengths.filter((text) => /[.,]/.test(text))
    const whole = lengths.filter((text) => /^[1-9]\d*$/.test(text))
    return marked.every((text) => GROUPED.test(text)) && whole.length >= marked.length / 2
  }

  *#notes({ counts }: RecordClock, { unknownWords }: LegReader): Generator<string> {
    const { timeZone } = this.options
    if (counts.local > 0 && timeZone === undefined) {
      yield 'its times name no zone and were read as UTC; if they are local, pass --time-zone'
    }
    if (counts.skipped > 0) {
      yield `${counted(counts.skipped, 'time')} fell in the hour that clocks skipped in ` +
        `${quote(timeZone ?? '')}, and moved on by it; check --time-zone`
    }
    if (counts.repeated > 0) {
      yield `${counted(counts.repeated, 'time')} fell in the hour that came twice, and the order of the rows decided`
    }
    if (unknownWords.size > 0)
      yield `these were not understood, and left aside: ${[...unknownWords].join(', ')}`
    if (this.text.isEncodingAssumed) {
      yield `some of it is not UTF-8 and was read as ${LEGACY_ENCODING}; if that is wrong, pass --encoding`
    }
    const { format, columns } = this.layout
    const hasLength =
      columns.duration !== undefined || (columns.answer !== undefined && columns.end !== undefined)
    if (!hasLength && format !== 'kamailio-acc') {
      yield 'no column gives the length of a talk, which most checks go by; name one with --columns duration=TITLE'
    }
  }
}
