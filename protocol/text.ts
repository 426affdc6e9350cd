import { isUtf8 } from 'node:buffer'
import iconv from 'iconv-lite'
import { quote, VouchlineError } from './errors.js'

export interface DecodedText {
  /** With line feeds for line ends, and no byte-order marks. */
  text: string
  /** Set where the file named no encoding and was not Unicode, so that this one was assumed. */
  assumed?: string
}

const LEGACY_ENCODING = 'windows-1252'

/** Decodes a file as editors, Windows and spreadsheets save it. */
export function decodeText(bytes: Buffer, encoding?: string): DecodedText {
  if (encoding !== undefined && !iconv.encodingExists(encoding)) {
    const cure = 'pass a name such as windows-1250 or shift_jis'
    throw new VouchlineError('invalid-input', `${quote(String(encoding))} is no encoding; ${cure}`)
  }
  const known = wideEncoding(bytes) ?? encoding ?? (isUtf8(bytes) ? 'utf8' : undefined)
  const text = iconv
    .decode(bytes, known ?? LEGACY_ENCODING)
    .replace(/\r\n?/g, '\n')
    .replaceAll('\ufeff', '')
    // Where files were joined, or come from DOS, the marks of their start and end remain.
    .replaceAll('ï»¿', '')
    .replaceAll('\x1a', '')
  if (text.includes('\0')) {
    throw new VouchlineError('invalid-input', 'it is not a text file; save it as plain text')
  }
  return known ? { text } : { text, assumed: LEGACY_ENCODING }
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
