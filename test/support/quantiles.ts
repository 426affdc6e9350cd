/** The least, the median and the most of some figures, rounded. */
export function spreadOf(figures: number[]) {
  const sorted = figures.map(Math.round).sort((one, other) => one - other)
  return { least: sorted[0], median: sorted[sorted.length >> 1], most: sorted.at(-1) }
}
