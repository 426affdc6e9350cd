/** The id's letter and the first six digits of its time: a range of about four minutes. */
const DEEPEST_KEPT = 7

interface Sum {
  count: number
  xor: bigint
}

const EMPTY: Sum = { count: 0, xor: 0n }

/** Sums up sets of item ids by their prefixes, so that two nodes can find where they differ. */
export class Fingerprints {
  readonly #sums = new Map<string, Sum>()

  constructor(private readonly deepest = DEEPEST_KEPT) {}

  /** Whether the sums reach down to prefixes this long. */
  keeps(length: number): boolean {
    return length <= this.deepest
  }

  change(id: string, by: 1 | -1, shallowest = 1): void {
    const bits = BigInt(`0x${id.slice(-32)}`)
    for (let length = shallowest; length <= this.deepest; length++) {
      const prefix = id.slice(0, length)
      const { count, xor } = this.#sums.get(prefix) ?? EMPTY
      if (count + by === 0) this.#sums.delete(prefix)
      else this.#sums.set(prefix, { count: count + by, xor: xor ^ bits })
    }
  }

  count(prefix: string): number {
    return this.#sums.get(prefix)?.count ?? 0
  }

  of(prefix: string): string {
    const { count, xor } = this.#sums.get(prefix) ?? EMPTY
    return `${count}.${xor.toString(16)}`
  }

  /** The ranges one digit longer than `prefix` that hold anything. */
  below(prefix: string): [string, string][] {
    return [...'0123456789abcdef']
      .map((digit) => prefix + digit)
      .filter((range) => this.count(range) > 0)
      .map((range) => [range, this.of(range)])
  }
}
