const MOST_TEXTS = 256
const LONGEST_TEXT = 255

/**
 * Remembers what a pure function gave for the short texts that come again and again, such as the
 * names of hosts and trunks. Its results are shared, so nobody may change them.
 */
export function memo<T>(read: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>()
  return (text) => {
    const found = known.get(text)
    if (found !== undefined) return found
    if (text.length > LONGEST_TEXT) return read(text)
    // A copy, since a slice would keep its whole message in memory.
    const own = structuredClone(text)
    const result = read(own)
    if (known.size >= MOST_TEXTS) known.clear()
    known.set(own, result)
    return result
  }
}
