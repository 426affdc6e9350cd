import type { Locale } from '../../../protocol/address.js'
import { VouchlineError } from '../../../protocol/errors.js'
import { LONGEST_NOTE, type NewEntry } from '../lists.js'

/** More than any line that matters. The rest of a longer one, such as a photo, is dropped. */
export const LONGEST_KEPT = 16 * 1024

/** What the reader of a format works with. A reader that throws refuses the whole file. */
export interface Reading {
  /** The file's text. Calls are answered between two pieces. */
  pieces: AsyncIterable<string>
  locale: Locale
  nowMs: number
  /** Keeps the entry that `read` gives, or reports its refusal against the line. */
  take(line: number, read: () => NewEntry | undefined): void
}

export async function eachLine(
  pieces: AsyncIterable<string>,
  use: (text: string, line: number) => void,
): Promise<void> {
  let line = 0
  let open = ''
  for await (const piece of pieces) {
    for (const [index, part] of piece.split('\n').entries()) {
      if (index > 0) {
        use(open, ++line)
        open = ''
      }
      if (open.length < LONGEST_KEPT) open += part
    }
  }
  if (open !== '') use(open, line + 1)
}

export function countLineEnds(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++
  return count
}

export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ').trim()
}

/** A name or remark as a note. A long one is cut, since it is no reason to lose the number. */
export function asNote(text: string): string {
  return oneLine(text)
    .slice(0, LONGEST_NOTE)
    .replace(/\p{Cs}$/u, '')
}

export function refusal(why: string): VouchlineError {
  return new VouchlineError('invalid-input', why)
}

/** Refuses a file that is damaged or cut off. */
export function damaged(line: number, why: string, cure = 'export it again'): VouchlineError {
  return refusal(`line ${line}: ${why}, so nothing was imported; ${cure}`)
}
