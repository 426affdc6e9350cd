/** Header values in their order of arrival, by long, lower-case name. */
export interface SipHeaders extends Iterable<[string, readonly string[]]> {
  get(name: string): readonly string[] | undefined
  has(name: string): boolean
}

export const TOKEN = /^[\w.!%*+`'~-]+$/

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

export function longName(name: string): string {
  const lower = name.toLowerCase()
  return LONG_NAMES.get(lower) ?? lower
}

export function addHeader(headers: Map<string, string[]>, name: string, value: string): void {
  const key = longName(name)
  const values = headers.get(key)
  if (values) values.push(value)
  else headers.set(key, [value])
}

export function firstHeader(headers: SipHeaders, name: string): string | undefined {
  return headers.get(name)?.[0]
}
