import { longName, type SipHeaders, TOKEN } from './headers.js'

// Nearly every message is short lines of ASCII that end in CRLF. Such a head is read in one pass
// over its bytes, and a header's value becomes a string only if it is asked for. Anything else,
// and any fault, is left to the general reader in message.ts.

const [LF, CR, SPACE, COLON, DELETE] = [10, 13, 32, 58, 127]
/** Well within the limits of a message. */
const MOST = { headers: 64, bytes: 16_000 }

export interface PlainHead {
  startLine: string
  headers: PlainHeaders
  bodyOffset: number
}

export function readPlainHead(bytes: Buffer): PlainHead | undefined {
  const size = Math.min(bytes.length, MOST.bytes)
  const startLineEnd = endOfLine(bytes, 0, size)
  if (startLineEnd <= 0) return undefined
  const fields: Field[] = []
  let at = startLineEnd + 2
  while (at < size && bytes[at] !== CR) {
    let colon = at
    while (colon < size && bytes[colon] !== COLON) colon++
    const name = nameAt(bytes, at, colon)
    const lineEnd = endOfLine(bytes, colon, size)
    if (name === undefined || lineEnd < 0 || fields.length === MOST.headers) return undefined
    let [start, end] = [colon + 1, lineEnd]
    while (start < end && bytes[start] === SPACE) start++
    while (end > start && bytes[end - 1] === SPACE) end--
    fields.push({ name, start, end, values: undefined })
    at = lineEnd + 2
  }
  if (at + 1 >= size || bytes[at + 1] !== LF) return undefined
  const text = bytes.toString('latin1', 0, at)
  const headers = new PlainHeaders(text, fields)
  return { startLine: text.slice(0, startLineEnd), headers, bodyOffset: at + 2 }
}

/** Where the CRLF is, or -1 if something else that is not printable comes first. */
function endOfLine(bytes: Buffer, from: number, size: number): number {
  for (let at = from; at + 1 < size; at++) {
    const byte = bytes[at] ?? 0
    if (byte < SPACE || byte >= DELETE) return byte === CR && bytes[at + 1] === LF ? at : -1
  }
  return -1
}

/** The spellings that were seen last, each in a slot that its length and its ends choose. */
const spellings = new Array<{ written: Uint8Array; name: string } | undefined>(256).fill(undefined)
const LONGEST_NAME = 64

function nameAt(bytes: Buffer, start: number, end: number): string | undefined {
  const length = end - start
  if (length === 0 || length > LONGEST_NAME) return undefined
  const slot = (length * 29 + (bytes[start] ?? 0) * 7 + (bytes[end - 1] ?? 0)) & 255
  const known = spellings[slot]
  if (known?.written.length === length) {
    let same = 0
    while (same < length && known.written[same] === bytes[start + same]) same++
    if (same === length) return known.name
  }
  const written = bytes.toString('latin1', start, end)
  if (!TOKEN.test(written)) return undefined
  // A property's name is the very string that the same literal is, and so compares at once.
  const [name = ''] = Object.keys({ [longName(written)]: true })
  spellings[slot] = { written: Uint8Array.from(bytes.subarray(start, end)), name }
  return name
}

interface Field {
  name: string
  start: number
  end: number
  /** On the first field of a name, once asked for. */
  values: string[] | undefined
}

export class PlainHeaders implements SipHeaders {
  constructor(
    private readonly text: string,
    private readonly fields: readonly Field[],
  ) {}

  get(name: string): readonly string[] | undefined {
    let first: Field | undefined
    for (const field of this.fields) {
      if (field.name !== name) continue
      if (field.values) return field.values
      const value = this.text.slice(field.start, field.end)
      if (first) first.values?.push(value)
      else {
        first = field
        first.values = [value]
      }
    }
    return first?.values
  }

  has(name: string): boolean {
    return this.get(name) !== undefined
  }

  *[Symbol.iterator](): Iterator<[string, readonly string[]]> {
    for (const name of new Set(this.fields.map((field) => field.name)))
      yield [name, this.get(name) ?? []]
  }
}
