import { setImmediate as nextTurn } from 'node:timers/promises'
import { z } from 'zod'
import type { Locale } from '../../../protocol/address.js'
import { VouchlineError } from '../../../protocol/errors.js'
import { decodeText } from '../../../protocol/text.js'
import type { ListId, Lists, NewEntry } from '../lists.js'
import { DOMAIN_OWNER } from '../owner.js'
import { readListLine } from './plain-list.js'

export const IMPORT_LIMITS = { bytes: 64 * 1024 * 1024, lines: 2_000_000, skipped: 10_000 } as const
/** Work between two turns of the event loop, so that calls are answered during an import. */
const SLICE = 500

export const importSummary = z.object({
  imported: z.int(),
  duplicates: z.int(),
  skipped: z.array(z.object({ line: z.int(), reason: z.string() })),
  /** What had to be assumed. Absent where nothing had to be. */
  warnings: z.array(z.string()).optional(),
})
export type ImportSummary = z.infer<typeof importSummary>

export interface ImportOptions {
  locale: Locale
  nowMs: number
  encoding?: string | undefined
  /** Import nothing if any line is bad. */
  strict?: boolean | undefined
}

/** Reads the whole file before it writes, so a file that is refused changes nothing. */
export async function importList(
  lists: Lists,
  id: ListId,
  file: Buffer,
  options: ImportOptions,
): Promise<ImportSummary> {
  const { text, assumed } = decodeText(file, options.encoding)
  const { entries, skipped } = await readLines(text, options)
  if (id.owner !== DOMAIN_OWNER) {
    const fresh = new Set<string>()
    await inSlices(entries, (slice) => {
      for (const entry of slice) if (!lists.has(id, entry.text)) fresh.add(entry.text)
      lists.refuseOverflow(id.owner, fresh.size)
    })
  }

  let imported = 0
  await inSlices(entries, async (slice) => {
    imported += await lists.addMissing(id, slice)
  })
  const summary = { imported, duplicates: entries.length - imported, skipped }
  if (!assumed) return summary
  const warning = `the file is not Unicode and was read as ${assumed}; for another, pass --encoding`
  return { ...summary, warnings: [warning] }
}

async function readLines(
  text: string,
  { locale, nowMs, strict }: ImportOptions,
): Promise<{ entries: NewEntry[]; skipped: ImportSummary['skipped'] }> {
  const lines = text.split('\n', IMPORT_LIMITS.lines + 2)
  if (lines.length > IMPORT_LIMITS.lines + 1) {
    throw new VouchlineError('too-large', `it has over ${IMPORT_LIMITS.lines} lines; split it`)
  }
  const entries: NewEntry[] = []
  const skipped: ImportSummary['skipped'] = []
  for (const [index, line] of lines.entries()) {
    if (index % SLICE === 0) await nextTurn()
    try {
      const entry = readListLine(line, locale, nowMs)
      if (entry) entries.push(entry)
    } catch (error) {
      if (!(error instanceof VouchlineError)) throw error
      skipped.push({ line: index + 1, reason: error.message })
      if (!strict && skipped.length <= IMPORT_LIMITS.skipped) continue
      const many = strict ? '' : ` (and over ${IMPORT_LIMITS.skipped} more bad lines)`
      const why = `line ${skipped[0]?.line}: ${skipped[0]?.reason}${many}; nothing was imported`
      throw new VouchlineError('invalid-input', why)
    }
  }
  return { entries, skipped }
}

async function inSlices<T>(items: T[], work: (slice: T[]) => Promise<void> | void): Promise<void> {
  for (let start = 0; start < items.length; start += SLICE) {
    await work(items.slice(start, start + SLICE))
    await nextTurn()
  }
}
