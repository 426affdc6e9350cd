import iconv from 'iconv-lite'
import { knownEncoding, LEGACY_ENCODING } from '../../../protocol/text.js'
import { eachLine, LONGEST_KEPT } from './reading.js'

export interface Property {
  line: number
  /** In upper case, without its group. Empty for a line that is no property. */
  name: string
  parameters: string
  /** Unfolded, but still encoded. */
  raw: string
}

const QUOTED_PRINTABLE = /QUOTED-PRINTABLE/i
const CONTENT_LINE = /^(?:[\w-]+\.)?([\w-]+) *((?:;(?:[^":]|"[^"]*")*)?):(.*)$/s

/** Unfolds the lines of a file (RFC 6350 §3.2) and takes them apart. */
export async function eachProperty(
  pieces: AsyncIterable<string>,
  use: (property: Property) => void,
): Promise<void> {
  let open = { line: 0, text: '', isQuoted: false }
  let isSoftBreak = false
  const close = (): void => {
    if (open.text === '') return
    const [, name = '', parameters = '', raw = open.text] = CONTENT_LINE.exec(open.text) ?? []
    use({ line: open.line, name: name.toUpperCase(), parameters, raw })
  }
  await eachLine(pieces, (text, line) => {
    const isBorder = /^(?:BEGIN|END):VCARD/i.test(text)
    const isFolded = /^[ \t]/.test(text) && open.text !== '' && !/^END:VCARD/i.test(open.text)
    if (isSoftBreak && !isBorder) {
      if (open.text.length < LONGEST_KEPT) open.text += text
    } else if (isFolded) {
      if (open.text.length < LONGEST_KEPT) open.text += text.slice(1)
    } else if (text.trim() !== '') {
      close()
      const [head = ''] = text.split(':', 1)
      open = { line, text: text.trimStart(), isQuoted: QUOTED_PRINTABLE.test(head) }
    }
    isSoftBreak = open.isQuoted && text.endsWith('=')
    if (isSoftBreak && open.text.length < LONGEST_KEPT) open.text = open.text.slice(0, -1)
  })
  close()
}

/**
 * A property's text, with its backslash escapes still in place. Where `isBytes`, each character
 * stands for one byte of the file, since every property may name a character set of its own.
 */
export function decodeValue(
  { parameters, raw }: Property,
  isBytes: boolean,
  onAssumed: () => void,
): string {
  const decode = (bytes: Buffer): string => {
    const named = /CHARSET="?([\w-]+)/i.exec(parameters)?.[1] ?? ''
    const isUsable = iconv.encodingExists(named) && !/^utf-?8$/i.test(named)
    const encoding = isUsable ? named : knownEncoding(bytes)
    if (!encoding) onAssumed()
    return iconv.decode(bytes, encoding ?? LEGACY_ENCODING)
  }
  const isQuoted = QUOTED_PRINTABLE.test(parameters)
  if (!isQuoted && !isBytes) return raw
  const bytes = isBytes ? raw : Buffer.from(raw).toString('latin1')
  const toByte = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16))
  return decode(Buffer.from(isQuoted ? bytes.replace(/=([\da-f]{2})/gi, toByte) : bytes, 'latin1'))
}

export function unescapeValue(text: string): string {
  return text.replace(/\\([\\,;:nN])/g, (_, mark: string) => (/n/i.test(mark) ? '\n' : mark))
}

/** The parts of a structured value, such as a name. */
export function splitValue(text: string): string[] {
  const parts = `;${text}`.matchAll(/;((?:\\.?|[^\\;])*)/gs)
  return [...parts].map(([, part = '']) => unescapeValue(part))
}
