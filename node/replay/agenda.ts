/** Items by the time at which they are due: a binary heap. */
export class Agenda<T extends { dueMs: number }> {
  readonly #heap: T[] = []

  add(item: T): void {
    const heap = this.#heap
    let index = heap.length
    for (;;) {
      const parent = index > 0 ? heap[(index - 1) >> 1] : undefined
      if (!parent || parent.dueMs <= item.dueMs) break
      heap[index] = parent
      index = (index - 1) >> 1
    }
    heap[index] = item
  }

  /** Removes and gives the earliest item, if it is due before `timeMs`. */
  takeBefore(timeMs: number): T | undefined {
    const heap = this.#heap
    const [first] = heap
    const last = first && first.dueMs < timeMs ? heap.pop() : undefined
    if (!last || last === first) return last
    const dueAt = (index: number): number => heap[index]?.dueMs ?? Infinity
    let index = 0
    for (;;) {
      const left = 2 * index + 1
      const child = dueAt(left + 1) < dueAt(left) ? left + 1 : left
      const next = heap[child]
      if (!next || next.dueMs >= last.dueMs) break
      heap[index] = next
      index = child
    }
    heap[index] = last
    return first
  }
}
