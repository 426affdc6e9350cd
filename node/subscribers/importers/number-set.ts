const FIRST_SLOTS = 16

/**
 * A set of positive whole numbers, kept outside the heap. The collector lets the heap grow to
 * several times what is alive in it, so a `Set` of a million would cost hundreds of megabytes.
 */
export class NumberSet {
  #slots = new Float64Array(FIRST_SLOTS)
  size = 0

  has(number: number): boolean {
    return this.#slots[this.#slotOf(number)] === number
  }

  add(number: number): void {
    if (this.has(number)) return
    if (2 * ++this.size > this.#slots.length) {
      const old = this.#slots
      this.#slots = new Float64Array(2 * old.length)
      for (const each of old) if (each !== 0) this.#slots[this.#slotOf(each)] = each
    }
    this.#slots[this.#slotOf(number)] = number
  }

  /** Where the number is, or the empty slot where it belongs. */
  #slotOf(number: number): number {
    const mask = this.#slots.length - 1
    const mixed = Math.imul(number ^ Math.imul(number / 2 ** 32, 0x85ebca6b), 0x9e3779b1)
    let slot = (mixed ^ (mixed >>> 16)) & mask
    while (this.#slots[slot] !== 0 && this.#slots[slot] !== number) slot = (slot + 1) & mask
    return slot
  }
}
