import { setImmediate as nextTurn } from 'node:timers/promises'
import iconv from 'iconv-lite'
import { VouchlineError } from '../../../protocol/errors.js'
import { decodePieces, knownEncoding, LEGACY_ENCODING } from '../../../protocol/text.js'
import { IMPORT_LIMITS, type ImportFormat } from './contract.js'
import { readCsv } from './csv.js'
import { findLayout } from './csv-layout.js'
import { readFritzbox } from './fritzbox.js'
import { readPlainList } from './plain-list.js'
import { countLineEnds, type Reading, refusal } from './reading.js'
import { readVcards } from './vcard.js'

/** A few hundred numbers, which is a few milliseconds of work. */
const PIECE_BYTES = 4096
const HEAD_BYTES = 64 * 1024

export interface FileOptions extends Omit<Reading, 'pieces'> {
  format?: ImportFormat | undefined
  encoding?: string | undefined
  onProgress?: (share: number) => void
}

/** Reads a file in the format that its content shows. */
export async function readFile(
  bytes: Buffer,
  options: FileOptions,
): Promise<{ format: ImportFormat; isEncodingAssumed: boolean }> {
  const known = knownEncoding(bytes, options.encoding) ?? declaredEncoding(bytes)
  const encoding = known ?? LEGACY_ENCODING
  if (/^utf(?:16|32)/.test(encoding) && bytes.length % 2 === 1) {
    throw refusal('it ends inside a character and seems cut off; export it again')
  }
  const [head = ''] = decodePieces(bytes, encoding, HEAD_BYTES)
  const reading = (decoded: string): Reading => ({
    ...options,
    pieces: paced(bytes, decoded, PIECE_BYTES, options.onProgress),
  })
  const format = options.format ?? markedFormat(head)
  let isEncodingAssumed = !known

  if (format === 'vcard') {
    isEncodingAssumed = false
    await readVcards(reading(known ?? 'latin1'), !known, () => {
      isEncodingAssumed = true
    })
    return { format, isEncodingAssumed }
  }
  if (format === 'fritzbox') {
    await readFritzbox(reading(encoding))
    return { format, isEncodingAssumed }
  }
  await refuseLongFile(bytes, encoding)
  const layout = format === 'text' ? undefined : findLayout(head)
  if (format === 'text' || (!format && (!layout || layout.isPlainList))) {
    await readPlainList(reading(encoding))
    return { format: 'text', isEncodingAssumed }
  }
  if (!layout) throw refusal('it has no column of numbers; add a header that calls one "phone"')
  await readCsv(reading(encoding), { ...layout, format: format ?? layout.format })
  return { format: format ?? layout.format, isEncodingAssumed }
}

function markedFormat(head: string): 'vcard' | 'fritzbox' | undefined {
  if (/^\s*<(?:\?xml|!|phonebook|html|table)/i.test(head)) return 'fritzbox'
  if (/^[ \t]*(?:BEGIN|END): ?VCARD/im.test(head)) return 'vcard'
  if (/^\s*(?:\{\s*"|\[\s*[{"[+\d]|\{\\rtf|%PDF-)/.test(head) && !/^\s*\[[\da-f]*:/i.test(head)) {
    throw refusal('it is in no format that can be imported; save it as CSV, vCard or plain text')
  }
  return undefined
}

function declaredEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('latin1', 0, 200)
  const name = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(start)?.[1]
  // The bytes are known not to be Unicode, so an editor has left that declaration behind.
  return name && !/^u(?:tf|cs)/i.test(name) && iconv.encodingExists(name) ? name : undefined
}

/** Counting is much faster than reading, so a file past the limit is refused at once. */
async function refuseLongFile(bytes: Buffer, encoding: string): Promise<void> {
  let lines = 0
  for await (const piece of paced(bytes, encoding, HEAD_BYTES)) {
    lines += countLineEnds(piece)
    if (lines <= IMPORT_LIMITS.lines) continue
    throw new VouchlineError('too-large', `it has over ${IMPORT_LIMITS.lines} lines; split it`)
  }
}

async function* paced(
  bytes: Buffer,
  encoding: string,
  pieceBytes: number,
  onProgress?: (share: number) => void,
): AsyncGenerator<string> {
  let doneBytes = 0
  for (const piece of decodePieces(bytes, encoding, pieceBytes)) {
    yield piece
    doneBytes += pieceBytes
    onProgress?.(Math.min(1, doneBytes / bytes.length))
    await nextTurn()
  }
}
