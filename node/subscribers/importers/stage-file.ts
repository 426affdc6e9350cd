import { VouchlineError } from '../../../protocol/errors.js'
import { LEGACY_ENCODING } from '../../../protocol/text.js'
import { IMPORT_LIMITS, type ImportFormat, type ImportSummary } from './contract.js'
import { type FileOptions, readFile } from './formats.js'
import { type Reading, refusal } from './reading.js'
import { StagedEntries } from './staged-entries.js'

export interface StageOptions extends Omit<FileOptions, 'take'> {
  /** Import nothing if any line is bad. */
  strict?: boolean | undefined
  /** May throw, so that a file with too many entries is not read to its end. */
  onEntry(count: number): void
}

export interface StagedFile {
  format: ImportFormat
  entries: StagedEntries
  skipped: ImportSummary['skipped']
  warnings: string[]
}

/** Reads the whole file and writes nothing, so a file that is refused changes nothing. */
export async function stageFile(file: Buffer, options: StageOptions): Promise<StagedFile> {
  const entries = new StagedEntries()
  const skipped: StagedFile['skipped'] = []
  const skip = (line: number, reason: string): void => {
    skipped.push({ line, reason })
    if (!options.strict && skipped.length <= IMPORT_LIMITS.skipped + entries.found / 10) return
    const many = options.strict ? '' : ` (and ${skipped.length - 1} more bad lines)`
    throw refusal(`line ${skipped[0]?.line}: ${skipped[0]?.reason}${many}; nothing was imported`)
  }
  const take: Reading['take'] = (line, read) => {
    try {
      const entry = read()
      if (entry) entries.add(entry)
    } catch (error) {
      if (!(error instanceof VouchlineError)) throw error
      skip(line, error.message)
    }
    if (entries.found > IMPORT_LIMITS.lines) {
      throw new VouchlineError('too-large', `it has over ${IMPORT_LIMITS.lines} entries; split it`)
    }
    options.onEntry(entries.size)
  }
  const { format, isEncodingAssumed } = await readFile(file, { ...options, take })
  const warning = `the file is not Unicode and was read as ${LEGACY_ENCODING}; for another, pass --encoding`
  return { format, entries, skipped, warnings: isEncodingAssumed ? [warning] : [] }
}
