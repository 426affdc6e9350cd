/** Waits for work, but no longer than this. */
export async function atMost(timeMs: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined
  const late = new Promise((resolve) => {
    // One more turn first, in case the answers are here and only the event loop was late.
    timer = setTimeout(() => setImmediate(resolve), timeMs)
  })
  await Promise.race([work, late]).finally(() => clearTimeout(timer))
}
