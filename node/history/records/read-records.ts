import { located, VouchlineError } from '../../../protocol/errors.js'
import type { CallRow } from './call-row.js'
import { parseTimeZone } from './clock.js'
import { parseNaming } from './columns.js'
import { DateOrderPoll } from './date-order.js'
import { Joiner, type LinkedLeg } from './joiner.js'
import type { Leg } from './leg.js'
import type { DateOrder, RecordOptions } from './options.js'
import { Parties } from './parties.js'
import { RecordFile } from './record-file.js'
import { TextFile } from './text-file.js'
import { TimeSorter } from './time-sorter.js'

/**
 * The calls in some files of call records, in time order, with their legs joined. `-` is standard
 * input. Every file is read before the first call comes, in memory that does not grow with them.
 */
export async function* readCallRecords(
  paths: readonly string[],
  options: RecordOptions,
): AsyncGenerator<CallRow> {
  const parties = new Parties(options)
  const calls = new TimeSorter<Leg>()
  try {
    await collect(paths, options, parties, calls)
    const copies = new Copies()
    for await (const batch of calls.sorted()) {
      for (const leg of batch) {
        const call = parties.callOf(leg)
        if (paths.length === 1 || !copies.isCopy(call)) yield call
      }
    }
  } finally {
    await calls.close()
  }
}

async function collect(
  paths: readonly string[],
  options: RecordOptions,
  parties: Parties,
  calls: TimeSorter<Leg>,
): Promise<void> {
  const zone = options.timeZone === undefined ? undefined : parseTimeZone(options.timeZone)
  const naming = parseNaming(options.columns ?? [])
  const texts: TextFile[] = []
  const files = new Map<number, RecordFile>()
  const legs = new TimeSorter<LinkedLeg>()
  try {
    for (const [index, path] of paths.entries()) {
      const text = await TextFile.open(path, options.encoding)
      texts.push(text)
      const file = await inFile(text.name, () => RecordFile.open(text, naming, options))
      if (file) files.set(index, file)
      else if (paths.length > 1) options.onNote?.(`${text.name}: it is empty`)
      else
        throw new VouchlineError(
          'invalid-input',
          `${text.name}: it is empty; pass a file of call records`,
        )
    }
    const order = options.dateOrder ?? (await dateOrderOf([...files.values()]))
    const take = (leg: Leg): void => {
      parties.survey(leg)
      if (leg.link) legs.add({ ...leg, link: leg.link })
      else calls.add(leg)
    }
    for (const [index, file] of files) {
      await inFile(file.summary.file, async () => {
        for await (const _ of file.read(index, { zone, order }, take)) {
          await Promise.all([legs.spill(), calls.spill()])
        }
      })
    }
    const joiner = new Joiner(
      (call) => calls.add(call),
      ({ file, link }) =>
        files.get(file)?.skip(link.line, 'this BYE ends a call whose INVITE is missing'),
    )
    for await (const batch of legs.sorted()) {
      for (const leg of batch) joiner.add(leg)
      await calls.spill()
    }
    joiner.closeBefore(Number.POSITIVE_INFINITY)
    sumUp([...files.values()], parties, options)
  } finally {
    await Promise.all([legs, ...texts].map((each) => each.close()))
  }
}

async function inFile<T>(name: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read()
  } catch (error) {
    throw located(name, error)
  }
}

async function dateOrderOf(files: RecordFile[]): Promise<DateOrder | undefined> {
  const poll = new DateOrderPoll()
  let isOpen = false
  for (const file of files) {
    if (await inFile(file.summary.file, () => file.pollDates(poll))) isOpen = true
  }
  return isOpen ? poll.result() : undefined
}

function sumUp(files: RecordFile[], parties: Parties, { onFile, onNote }: RecordOptions): void {
  for (const { summary } of files) onFile?.(summary)
  const isAnyRead = files.some(({ summary }) => summary.rows > summary.skipped)
  const fault = files.find((file) => file.firstFault)?.firstFault
  if (!isAnyRead && fault)
    throw new VouchlineError('invalid-input', `no row could be read; ${fault}`)
  if (isAnyRead && !parties.hasSubscriber) {
    onNote?.('no call is to or from a subscriber; check "numbers" and "country" in vouchline.yaml')
  }
}

/** Finds the calls that an earlier file holds too, as where exports overlap. */
class Copies {
  #timeMs = 0
  readonly #fileOf = new Map<string, number | undefined>()

  isCopy({ timeMs, caller, callee, file }: CallRow): boolean {
    if (timeMs !== this.#timeMs) this.#fileOf.clear()
    this.#timeMs = timeMs
    const key = `${caller} ${callee}`
    if (!this.#fileOf.has(key)) this.#fileOf.set(key, file)
    return this.#fileOf.get(key) !== file
  }
}
