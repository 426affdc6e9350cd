import { ANONYMOUS } from '../../../protocol/address.js'
import { isE164 } from '../importers/numbers.js'
import { ENTRY_PROPERTY, EXPIRY_PROPERTY } from '../importers/vcard.js'
import type { ListedEntry } from '../lists.js'

/** RFC 6350 §3.2. */
const LINE_BYTES = 75

/** Version 3.0, which more handsets read than 4.0. */
export function formatVcard({ entry, note, expiresAt }: ListedEntry): string {
  const name = escapeValue(note ?? entry)
  const lines = [
    'BEGIN:VCARD',
    'VERSION:3.0',
    `FN:${name}`,
    `N:${name};;;;`,
    propertyFor(entry),
    ...(expiresAt ? [`${EXPIRY_PROPERTY}:${expiresAt}`] : []),
    'END:VCARD',
  ]
  return lines.map((line) => `${fold(line)}\r\n`).join('')
}

function propertyFor(entry: string): string {
  if (isE164(entry)) return `TEL:${entry}`
  const isSip = /^[^*]+@/.test(entry) && entry !== ANONYMOUS && entry.length < 500
  return isSip ? `IMPP:sip:${entry}` : `${ENTRY_PROPERTY}:${escapeValue(entry)}`
}

function escapeValue(text: string): string {
  return text.replace(/[\\,;]/g, '\\$&')
}

function fold(line: string): string {
  if (Buffer.byteLength(line) <= LINE_BYTES) return line
  let folded = ''
  let used = 0
  for (const character of line) {
    const bytes = Buffer.byteLength(character)
    if (used + bytes > LINE_BYTES) {
      folded += '\r\n '
      used = 1
    }
    folded += character
    used += bytes
  }
  return folded
}
