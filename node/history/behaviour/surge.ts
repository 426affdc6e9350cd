import { sum } from '../../runtime/sum.js'

// A hidden Markov model of one trunk's first-time callers. The trunk is calm, or in a surge at
// some multiple of its usual rate, and a surge is honest or a campaign. Gaps between callers tell
// the multiple. Only what becomes of the calls tells the kind, so volume alone proves nothing.

const MULTIPLES = [2.5, 5, 10, 20, 40, 80, 160, 400, 1000, 4000]

/** The chance of each multiple, in each kind of surge. The rest is the chance of calm. */
export interface Surge {
  honest: number[]
  campaign: number[]
}

/** Per hour, and for each multiple. */
const ONSET = { honest: 1 / 500, campaign: 1 / 2000 }
const ENDING_PER_HOUR = 1 / 3
/** At each caller, the chance that a surge moves a multiple up, or down, or changes its kind. */
const DRIFT = { level: 0.01, toCampaign: 1e-5, toHonest: 1e-4 }

export function calm(): Surge {
  return { honest: MULTIPLES.map(() => 0), campaign: MULTIPLES.map(() => 0) }
}

/** After a gap, and then a caller. `suspicion` multiplies the chance that a campaign begins. */
export function arrive(
  surge: Surge,
  gapHours: number,
  usualPerHour: number,
  suspicion: number,
): Surge {
  const wasCalm = Math.max(1e-9, 1 - sum(surge.honest) - sum(surge.campaign))
  const next = { honest: surge.honest.slice(), campaign: surge.campaign.slice() }
  let isCalm = wasCalm
  for (let level = 0; level < MULTIPLES.length; level++) {
    const multiple = MULTIPLES[level] ?? 1
    const honest = drifted(surge.honest, level)
    const campaign = drifted(surge.campaign, level)
    const leaving = ENDING_PER_HOUR + (multiple - 1) * usualPerHour
    const lasted = gapHours === 0 ? 1 : Math.exp(-leaving * gapHours)
    const hoursWithin = (1 - lasted) / leaving
    const turned = honest * DRIFT.toCampaign - campaign * DRIFT.toHonest
    const begun = wasCalm * hoursWithin
    isCalm += (honest + campaign) * ENDING_PER_HOUR * hoursWithin
    next.honest[level] = multiple * ((honest - turned) * lasted + begun * ONSET.honest)
    next.campaign[level] =
      multiple * ((campaign + turned) * lasted + begun * ONSET.campaign * suspicion)
  }
  return normalise(next, isCalm)
}

/** After an ending that is `ratio` times as likely for spam as for a wanted call. */
export function ended(surge: Surge, ratio: number): Surge {
  const campaign = surge.campaign.map((chance, level) => {
    const share = shareAt(level)
    return chance * (share * ratio + 1 - share)
  })
  const isCalm = Math.max(0, 1 - sum(surge.honest) - sum(surge.campaign))
  return normalise({ honest: surge.honest.slice(), campaign }, isCalm)
}

/** The chance that the latest caller belongs to a campaign. */
export function campaignShare({ campaign }: Surge): number {
  let share = 0
  for (let level = 0; level < campaign.length; level++)
    share += (campaign[level] ?? 0) * shareAt(level)
  return share
}

/** The likeliest multiple of a campaign. */
export function multipleOf({ campaign }: Surge): number {
  return MULTIPLES[campaign.indexOf(Math.max(...campaign))] ?? 1
}

function shareAt(level: number): number {
  return 1 - 1 / (MULTIPLES[level] ?? 1)
}

function drifted(chances: number[], level: number): number {
  const own = chances[level] ?? 0
  const below = level === 0 ? own : (chances[level - 1] ?? 0)
  const above = level === chances.length - 1 ? own : (chances[level + 1] ?? 0)
  return own + DRIFT.level * (below + above - 2 * own)
}

/** In place. */
function normalise(surge: Surge, isCalm: number): Surge {
  const { honest, campaign } = surge
  const total = isCalm + sum(honest) + sum(campaign)
  for (let level = 0; level < MULTIPLES.length; level++) {
    honest[level] = (honest[level] ?? 0) / total
    campaign[level] = (campaign[level] ?? 0) / total
  }
  return surge
}
