/** Header values in their order of arrival, by long, lower-case name. */
export type SipHeaders = ReadonlyMap<string, readonly string[]>

/** RFC 3261 §7.3.3, and the compact forms that later RFCs added. */
const LONG_NAMES = new Map(
  Object.entries({
    b: 'referred-by',
    c: 'content-type',
    e: 'content-encoding',
    f: 'from',
    i: 'call-id',
    k: 'supported',
    l: 'content-length',
    m: 'contact',
    o: 'event',
    r: 'refer-to',
    s: 'subject',
    t: 'to',
    u: 'allow-events',
    v: 'via',
    x: 'session-expires',
    y: 'identity',
  }),
)

export const TOKEN = /^[\w.!%*+`'~-]+$/

/** The spellings that were seen last, each in a slot that its length and its ends choose. */
const spellings: ({ written: string; name: string } | undefined)[] = new Array(256).fill(undefined)
const LONGEST_REMEMBERED = 40

function longName(name: string): string {
  const lower = name.toLowerCase()
  return LONG_NAMES.get(lower) ?? lower
}

/** The long, lower-case form of the name at a place in a message, or undefined if it is no name. */
export function headerNameAt(text: string, start: number, end: number): string | undefined {
  const slot = ((end - start) * 29 + text.charCodeAt(start) * 7 + text.charCodeAt(end - 1)) & 255
  const written = text.slice(start, end)
  const known = spellings[slot]
  if (known !== undefined && known.written === written) return known.name
  if (!TOKEN.test(written.trimEnd())) return undefined
  const name = longName(written.trimEnd())
  if (written.length <= LONGEST_REMEMBERED) spellings[slot] = { written, name }
  return name
}

export function addHeader(headers: Map<string, string[]>, name: string, value: string): void {
  addValue(headers, longName(name), value)
}

export function addValue(headers: Map<string, string[]>, name: string, value: string): void {
  const values = headers.get(name)
  if (values) values.push(value)
  else headers.set(name, [value])
}

export function firstHeader(headers: SipHeaders, name: string): string | undefined {
  return headers.get(name)?.[0]
}
