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

export function addHeader(headers: Map<string, string[]>, name: string, value: string): void {
  const lower = name.toLowerCase()
  const key = LONG_NAMES.get(lower) ?? lower
  const values = headers.get(key)
  if (values) values.push(value)
  else headers.set(key, [value])
}

export function firstHeader(headers: SipHeaders, name: string): string | undefined {
  return headers.get(name)?.[0]
}
