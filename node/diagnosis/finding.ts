import { z } from 'zod'

export const AREAS = [
  'settings',
  'files',
  'clock',
  'store',
  'certificates',
  'ports',
  'peers',
  'calls',
] as const
export type Area = (typeof AREAS)[number]

/** From mildest to worst. A fault is something that does not work now. */
export const LEVELS = ['advice', 'warning', 'fault'] as const
export type Level = (typeof LEVELS)[number]

export const finding = z.object({
  area: z.enum(AREAS),
  level: z.enum(LEVELS),
  /** What is wrong, and what to do. */
  message: z.string(),
})
export type Finding = z.infer<typeof finding>

/** Leaves out what is false, so that a check can be a list of conditions. */
export function findings(
  area: Area,
  level: Level,
  messages: readonly (string | false | undefined)[],
): Finding[] {
  return messages.flatMap((message) => (message ? [{ area, level, message }] : []))
}

export function needsAttention({ level }: Finding): boolean {
  return level !== 'advice'
}
