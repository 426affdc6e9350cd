import { isUtf8 } from 'node:buffer'
import iconv from 'iconv-lite'
import { quote, VouchlineError } from './errors.js'

export interface DecodedText {
  /** With line feeds for line ends, and no byte-order marks. */
  text: string
  /** Set where the file named no encoding and was not Unicode, so that this one was assumed. */
  assumed?: string
}

export const LEGACY_ENCODING = 'windows-1252'

/** Decodes a file as editors, Windows and spreadsheets save it. */
export function decodeText(bytes: Buffer, encoding?: string): DecodedText {
  const known = knownEncoding(bytes, encoding)
  const text = tidy(iconv.decode(bytes, known ?? LEGACY_ENCODING))
  return known ? { text } : { text, assumed: LEGACY_ENCODING }
}

/** The encoding that a file shows, or else the one given. Undefined for an unnamed code page. */
export function knownEncoding(bytes: Buffer, given?: string): string | undefined {
  if (given !== undefined && !iconv.encodingExists(given)) {
    const cure = 'pass a name such as windows-1250 or shift_jis'
    throw new VouchlineError('invalid-input', `${quote(String(given))} is no encoding; ${cure}`)
  }
  return wideEncoding(bytes) ?? given ?? (isUtf8(bytes) ? 'utf8' : undefined)
}

/** The text that `decodeText` gives, a piece at a time, for a file too large to take at once. */
export function* decodePieces(
  bytes: Buffer,
  encoding: string,
  pieceBytes: number,
): Generator<string> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding)
  let held = ''
  for (let start = 0; start < bytes.length; start += pieceBytes) {
    const text = held + decoder.write(bytes.subarray(start, start + pieceBytes))
    // What may be the first part of a line end or a mark waits for its rest.
    held = /(?:\r\r?|ï»?)$/.exec(text.slice(-2))?.[0] ?? ''
    yield tidy(text.slice(0, text.length - held.length))
  }
  yield tidy(held + (decoder.end() ?? ''))
}

function tidy(text: string): string {
  if (text.includes('\0')) {
    throw new VouchlineError('invalid-input', 'it is not a text file; save it as plain text')
  }
  return (
    text
      // A Windows file that was converted to Windows line ends again has two returns.
      .replace(/\r\r\n|\r\n?/g, '\n')
      .replaceAll('\ufeff', '')
      // Where files were joined, or come from DOS, the marks of their start and end remain.
      .replaceAll('ï»¿', '')
      .replaceAll('\x1a', '')
  )
}

/** UTF-16 and UTF-32 show in a byte-order mark, or in where the first character's zeros are. */
function wideEncoding(bytes: Buffer): string | undefined {
  const start = bytes.subarray(0, 4).toString('hex')
  if (/^(?:fffe0000|..000000)/.test(start)) return 'utf32le'
  if (/^(?:0000feff|000000)/.test(start)) return 'utf32be'
  if (/^(?:fffe|..00..00)/.test(start)) return 'utf16le'
  if (/^(?:feff|00..00)/.test(start)) return 'utf16be'
  return undefined
}

/** "1 call", "2 calls". */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`
}
