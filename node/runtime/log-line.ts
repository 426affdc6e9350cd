import { writeSync } from 'node:fs'
import { codeOf } from '../../protocol/errors.js'

const STANDARD_ERROR = 2
const NEWLINE = 0x0a
/** For a pipe whose reader is a moment behind. */
const MOST_TRIES = 20

let isMidLine = false

/**
 * Writes to standard error, and loses what cannot be written. Pino's own destination throws into
 * the code that logs when the disk is full, and holds on to every line meanwhile.
 */
export function writeLogLine(line: string): void {
  // A line that was cut off must not spoil the next one.
  const bytes = Buffer.from(isMidLine ? `\n${line}` : line)
  for (let written = 0, tries = 0; written < bytes.length && tries < MOST_TRIES; tries++) {
    try {
      written += writeSync(STANDARD_ERROR, bytes, written)
      isMidLine = bytes[written - 1] !== NEWLINE
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') return
    }
  }
}
