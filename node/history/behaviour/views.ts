import { z } from 'zod'
import { isoTime } from '../../../protocol/time.js'
import { counted } from './caller-profile.js'
import type { Profiles } from './profiles.js'
import { PROFILE_KINDS, profileName } from './seen-call.js'
import { campaignOn, spamShareOf, surgeAt, usualPerHour } from './source-profile.js'

/** Counts are faded by age, and rounded. */
export const callerView = z.object({
  address: z.string(),
  profiles: z.array(
    z.object({
      kind: z.enum(PROFILE_KINDS),
      firstSeen: z.string(),
      lastSeen: z.string(),
      calls: z.number(),
      callees: z.number(),
      answered: z.number(),
      short: z.number(),
      wrongNumbers: z.number(),
      returned: z.number(),
      reports: z.number(),
    }),
  ),
})
export type CallerView = z.infer<typeof callerView>

export const sourcesView = z.object({
  sources: z.array(
    z.object({
      source: z.string(),
      verified: z.boolean(),
      firstTimersPerDay: z.number(),
      spamShare: z.number().optional(),
      campaign: z.number(),
    }),
  ),
})
export type SourcesView = z.infer<typeof sourcesView>

const MOST_SOURCES = 10_000

export function describeCaller(profiles: Profiles, address: string, nowMs: number): CallerView {
  const rows = PROFILE_KINDS.flatMap((kind) => {
    const stored = profiles.callers.get(profileName(kind, address))
    if (stored?.lastCallMs === undefined) return []
    const { month } = counted(stored, nowMs)
    const whole = (count = 0): number => Math.round(count)
    return {
      kind,
      firstSeen: isoTime(stored.sinceMs),
      lastSeen: isoTime(stored.lastCallMs),
      calls: whole(month.calls),
      callees: whole(month.callees),
      answered: whole(month.talks),
      short: whole(month.short),
      wrongNumbers: whole(month.wrong),
      returned: whole(month.returned),
      reports: whole(month.reports),
    }
  })
  return { address, profiles: rows }
}

export async function describeSources(profiles: Profiles, nowMs: number): Promise<SourcesView> {
  const sources: SourcesView['sources'] = []
  const rounded = (value: number): number => Math.round(100 * value) / 100
  for await (const [key, profile] of profiles.sources.scan({ limit: MOST_SOURCES })) {
    const [name = '', kind] = key.split(' ')
    sources.push({
      source: decodeURIComponent(name),
      verified: kind === 'verified',
      firstTimersPerDay: rounded(24 * usualPerHour(profile)),
      spamShare: profile.month.heard ? rounded(spamShareOf(profile, nowMs)) : undefined,
      campaign: rounded(campaignOn(profile, surgeAt(profile, nowMs, 1), nowMs).share),
    })
  }
  return { sources }
}
