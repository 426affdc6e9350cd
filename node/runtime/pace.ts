const SLICE_MS = 1

/** Await what it gives between steps of a long task, and no call waits long for that task. */
export function pace(): () => Promise<void> | undefined {
  let sinceMs = performance.now()
  const rest = async (): Promise<void> => {
    await new Promise((resolve) => setImmediate(resolve))
    sinceMs = performance.now()
  }
  return () => (performance.now() - sinceMs < SLICE_MS ? undefined : rest())
}
