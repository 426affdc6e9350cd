import { hash } from 'node:crypto'
import { parseParameters, splitOutsideQuotes } from './sip/fields.js'

export const PUZZLE_HEADER = 'Puzzle'
export const PUZZLE_FIELD = 'puzzle'
/** What every hashed string starts with. */
export const PUZZLE_PREFIX = 'z9hG4bK'
export const IMAGE_BITS = 160
/** No node sets or solves more: on average it takes several seconds of one core. */
export const MOST_WORK = 24
const MOST_PRE_BYTES = 128
const MOST_PUZZLES = 4

/**
 * draft-jennings-sip-hashcash-06. Some value of the low `work` bits of `pre` gives a SHA-1 whose
 * low `value` bits are those of `image`. A solution is a puzzle with no work left.
 */
export interface Puzzle {
  work: number
  pre: Buffer
  image: Buffer
  value: number
}

/** The puzzle whose answer is `answer`, or with no `work` its solution. */
export function puzzleFor(answer: Buffer, work: number): Puzzle {
  const pre = Buffer.from(answer)
  for (let bit = 0; bit < work; bit++) {
    const index = pre.length - 1 - (bit >> 3)
    pre.writeUInt8(pre.readUInt8(index) & ~(1 << (bit & 7)), index)
  }
  const image = hash('sha1', Buffer.concat([Buffer.from(PUZZLE_PREFIX), answer]), 'buffer')
  return { work, pre, image, value: IMAGE_BITS }
}

export function formatPuzzle({ work, pre, image, value }: Puzzle): string {
  return `work=${work};pre="${pre.toString('base64')}";image="${image.toString('base64')}";value=${value}`
}

/** The well-formed ones among the first few puzzles of a request. */
export function readPuzzles(lines: readonly string[]): Puzzle[] {
  return lines
    .flatMap((line) => splitOutsideQuotes(line, ','))
    .slice(0, MOST_PUZZLES)
    .flatMap((text) => readPuzzle(text) ?? [])
}

function readPuzzle(text: string): Puzzle | undefined {
  const { parameters } = parseParameters(`;${text}`)
  const [work, value] = ['work', 'value'].map((name) => {
    const digits = parameters.get(name) ?? ''
    return /^\d{1,4}$/.test(digits) ? Number(digits) : undefined
  })
  const [pre, image] = ['pre', 'image'].map((name) => {
    const base64 = parameters.get(name) ?? ''
    return /^[A-Za-z\d+/]+={0,2}$/.test(base64) ? Buffer.from(base64, 'base64') : undefined
  })
  if (work === undefined || !value || !pre || !image) return undefined
  const fits =
    pre.length <= MOST_PRE_BYTES &&
    work <= 8 * pre.length &&
    8 * image.length <= IMAGE_BITS &&
    value <= 8 * image.length
  return fits ? { work, pre, image, value } : undefined
}
