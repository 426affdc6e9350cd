export const SECOND_MS = 1000
export const MINUTE_MS = 60 * SECOND_MS
export const HOUR_MS = 60 * MINUTE_MS
export const DAY_MS = 24 * HOUR_MS

/** How far two members' clocks may differ. */
export const CLOCK_SKEW_MS = 60 * SECOND_MS

/** Whether something is dated in the future, as after a clock was set back. It would never age. */
export function isPostdated(timeMs: number, nowMs: number): boolean {
  return timeMs > nowMs + CLOCK_SKEW_MS
}

export function toSeconds(timeMs: number): number {
  return Math.floor(timeMs / SECOND_MS)
}

export function isoTime(timeMs: number): string {
  return new Date(timeMs).toISOString()
}

export function isoDate(timeMs: number): string {
  return isoTime(timeMs).slice(0, 10)
}
