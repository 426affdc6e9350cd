import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

/** A folder that is removed when the test ends, after whatever the test set up later. */
export function scratch() {
  const dir = mkdtempSync(join(tmpdir(), 'vouchline-'))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  return dir
}

/** The real time plus an offset that the test moves. */
export function movableClock() {
  let offsetMs = 0
  return {
    now: () => Date.now() + offsetMs,
    advance(ms: number) {
      offsetMs += ms
    },
  }
}
