/**
 * The options for an LRU cache of at most `entries`. With lru-cache's own `max`, all of its room
 * would be allocated at every start, which was a third of a start's time.
 */
export function holding(entries: number): { maxSize: number; sizeCalculation: () => number } {
  return { maxSize: entries, sizeCalculation: () => 1 }
}
