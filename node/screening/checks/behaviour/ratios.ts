import type { CallerCount } from '../../../history/behaviour/caller-profile.js'
import { type Counts, ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

const LEAST_CALLEES = 4.5

/** Calls received for each one dialled, repeated calls for each first one, and callees who never called back. */
export function behaviourRatios({
  calls = 0,
  callees = 0,
  received = 0,
  returned = 0,
}: Counts<CallerCount>): { interaction: number; historical: number; social: number } {
  return {
    interaction: received / calls,
    historical: Math.max(0, calls - callees) / callees,
    social: Math.max(0, callees - returned) / callees,
  }
}

/** All three of Bai, Su and Bhargava's ratios must look like a spammer's. */
export const ratios = behaviourCheck({
  name: 'behaviour-ratios',
  group: 'pattern',
  needsProfile: true,
  run({ caller, norms }) {
    // A node that sees no outbound calls cannot know who is called back.
    if (!caller || (caller.month.callees ?? 0) < LEAST_CALLEES || !norms.outboundCalls)
      return undefined
    const { interaction, historical, social } = behaviourRatios(caller.month)
    return {
      strength: Math.min(ramp(interaction, 0.1, 0), ramp(historical, 3, 1), ramp(social, 0.9, 1)),
      detail: `nobody calls it, and it seldom calls anyone twice (interaction ${interaction.toFixed(2)}, historical ${historical.toFixed(2)}, social ${social.toFixed(2)})`,
    }
  },
})
