import { ACTIONS, type Action, rings } from '../../protocol/verdict.js'

export type BandAction = Exclude<Action, 'allow'>
export const BAND_ACTIONS = ACTIONS.filter((action) => action !== 'allow')

/** The score from which each action applies. An absent action has no band. */
export type Bands = { readonly [Name in BandAction]?: number | undefined }

/** One above the highest score: a band that starts here is never reached. */
export const NEVER = 101
export const DEFAULT_BANDS = { label: 50, challenge: 75, reject: 85 } as const satisfies Bands

export function actionFor(bands: Bands, score: number): Action {
  if (score >= (bands.reject ?? NEVER)) return 'reject'
  if (score >= (bands.voicemail ?? NEVER)) return 'voicemail'
  if (score >= (bands.challenge ?? NEVER)) return 'challenge'
  if (score >= (bands.delay ?? NEVER)) return 'delay'
  return score >= (bands.label ?? NEVER) ? 'label' : 'allow'
}

/** The lowest score that is not simply allowed. */
export function firstBand(bands: Bands): number {
  return Math.min(...BAND_ACTIONS.map((action) => bands[action] ?? NEVER))
}

/** Where the next band above `score` that stops a call starts. */
export function nextStop(bands: Bands, score: number): number | undefined {
  for (const action of BAND_ACTIONS) {
    const from = bands[action] ?? NEVER
    if (!rings(action) && from > score && from < NEVER) return from
  }
  return undefined
}

/** What is wrong with the bands' order, if anything: a higher score never gets a milder action. */
export function disorderIn(bands: Bands): string | undefined {
  const used = BAND_ACTIONS.filter((action) => (bands[action] ?? NEVER) < NEVER)
  for (const [index, action] of used.entries()) {
    const next = used[index + 1]
    if (next && (bands[action] ?? 0) >= (bands[next] ?? NEVER))
      return `${action} must be below ${next}, which starts at ${bands[next]}`
  }
  return undefined
}
