export interface StoredColumn {
  /** Each different name once, with a line break before and after it. */
  text: string
  /** For each row, the place of its name: 16 bits, little-endian, in base64. */
  codes: string
}

const LINE_BREAK = 10
// FNV-1a.
const HASH_START = 0x811c9dc5
const HASH_PRIME = 0x01000193

/** A trunk's name is free text, and a line break would split it in two. */
export function oneLine(name: string): string {
  return name.includes('\n') ? name.replaceAll('\n', ' ') : name
}

export function packColumn(names: readonly string[]): StoredColumn {
  const places = new Map<string, number>()
  const codes = Buffer.allocUnsafe(2 * names.length)
  names.forEach((name, row) => {
    let place = places.get(name)
    if (place === undefined) {
      place = places.size
      places.set(name, place)
    }
    codes.writeUInt16LE(place, 2 * row)
  })
  return { text: ['', ...places.keys(), ''].join('\n'), codes: codes.toString('base64') }
}

/** The callers, callees or sources of a block. One string holds them, so one pass searches them. */
export class Column {
  readonly text: string
  readonly codes: Uint16Array
  /** By code. They let names be counted across blocks with no string made for each. */
  readonly hashes: Int32Array
  readonly #starts: Uint32Array

  constructor({ text, codes }: StoredColumn) {
    const bytes = Buffer.from(codes, 'base64')
    this.text = text
    this.codes = new Uint16Array(bytes.length / 2)
    let count = 0
    for (let row = 0; row < this.codes.length; row++) {
      const code = bytes.readUInt16LE(2 * row)
      this.codes[row] = code
      count = Math.max(count, code + 1)
    }
    this.hashes = new Int32Array(count)
    this.#starts = new Uint32Array(count + 1)
    this.#starts[0] = 1
    for (let at = 1, code = 0, hash = HASH_START; at < text.length; at++) {
      const character = text.charCodeAt(at)
      hash = Math.imul(hash ^ character, HASH_PRIME)
      if (character !== LINE_BREAK) continue
      this.hashes[code++] = hash
      this.#starts[code] = at + 1
      hash = HASH_START
    }
  }

  name(code: number): string {
    return this.text.slice(this.#starts[code], (this.#starts[code + 1] ?? 0) - 1)
  }

  /**
   * A 1 for each code whose name holds the pattern, or undefined if none does. The pattern is
   * global, and a match ends within a name or on the line break after it.
   */
  find(pattern: RegExp): Uint8Array | undefined {
    const starts = this.#starts
    let found: Uint8Array | undefined
    let code = 0
    pattern.lastIndex = 0
    while (code < this.hashes.length && pattern.test(this.text)) {
      while ((starts[code + 1] ?? Infinity) < pattern.lastIndex) code++
      found ??= new Uint8Array(this.hashes.length)
      found[code++] = 1
      pattern.lastIndex = (starts[code] ?? 0) - 1
    }
    return found
  }
}
