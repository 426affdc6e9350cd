import type { Settings } from '../../setup/settings.js'
import type { Counts } from './counts.js'

// Within a campaign, a wanted first-time caller looks just like the rest. The chance of that is
// known for each call, so the node keeps account of the wanted calls that it expects to have hit,
// and takes less risk as they near the operator's limits.

export type BudgetCount = 'allowed' | 'riskFlagged' | 'riskStopped'
export type Licence = 'nothing' | 'label' | 'stop'

/** The risk that is always taken, and the most that an unspent budget allows. */
const RISKS = { label: { least: 0.02, most: 0.2 }, stop: { least: 0.006, most: 0.025 } }
/** A new node has a budget, as if it had allowed this many calls. */
const HEAD_START = 1500

/** The chance that a first-time caller is wanted. */
export function riskOf(campaignShare: number, unusedRatio: number): number {
  const spam = campaignShare * unusedRatio
  return (1 - campaignShare) / (spam + 1 - campaignShare)
}

/** The harshest thing that a campaign may do to a call with this risk. */
export function licenceFor(
  risk: number,
  { allowed = 0, riskFlagged = 0, riskStopped = 0 }: Counts<BudgetCount>,
  limits: Settings['behaviour']['campaigns'],
): Licence {
  const fits = (step: keyof typeof RISKS, spent: number, per10000: number): boolean => {
    const budget = ((allowed + HEAD_START) * per10000) / 10_000
    const { least, most } = RISKS[step]
    return budget > 0 && risk <= Math.max(least, most * Math.sqrt(Math.max(0, 1 - spent / budget)))
  }
  if (!fits('label', riskFlagged, limits.wantedFlagged)) return 'nothing'
  return fits('stop', riskStopped, limits.wantedStopped) ? 'stop' : 'label'
}
