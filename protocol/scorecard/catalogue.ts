import { quote, VouchlineError } from '../errors.js'

/** Schmidt et al., "Prevention of Unsolicited Communication in IMS Networks…", §III-C. */
export const CATEGORIES = ['identity', 'device', 'reputation', 'behaviour'] as const
export type Category = (typeof CATEGORIES)[number]
export const BEST_SCORE = 10

/** What each claim is worth. A published version never changes. */
export interface Catalogue {
  /** `name/version`. */
  id: string
  /** By `category.name`. */
  scores: ReadonlyMap<string, number>
}

/** The five claims of the paper's Table I have its scores. The others are ours. */
export const STANDARD_CLAIMS: readonly [claim: string, score: number, meaning: string][] = [
  ['identity.email', 2, 'has a confirmed mail address'],
  ['identity.authenticated', 3, 'was authenticated for this call, by a password or the like'],
  ['identity.two-factor', 6, 'was authenticated by two factors'],
  ['identity.payment', 7, 'has a verified means of payment'],
  ['identity.sim', 7, 'was authenticated by a SIM or another hardware key'],
  ['identity.physical', 9, 'can be traced to a person or a company'],
  ['device.certified', 4, 'calls from a device that its maker certified'],
  ['device.bound', 5, 'calls from a device that holds its own key'],
  ['device.integrity', 8, 'calls from a device whose software was checked'],
  ['reputation.established', 4, 'has been a subscriber for over a year'],
  ['reputation.high', 6, 'is well regarded in a named community'],
  ['behaviour.low-volume', 5, 'makes few calls to strangers'],
  ['behaviour.no-complaints', 6, 'has drawn no complaint for a year'],
]

export const STANDARD_CATALOGUE: Catalogue = {
  id: 'vouchline/1',
  scores: new Map(STANDARD_CLAIMS.map(([claim, score]) => [claim, score])),
}

export const CATALOGUE_ID = /^[a-z\d][a-z\d.-]{0,47}\/\d{1,6}$/
export const CLAIM_NAME = new RegExp(`^(${CATEGORIES.join('|')})\\.([a-z\\d][a-z\\d-]{0,31})$`)

/** Reads `category.name`, and gives it with its score. */
export function lookUpClaim(
  claim: string,
  catalogue: Catalogue,
): { cat: string; name: string; score: number } {
  const [, cat, name] = CLAIM_NAME.exec(claim) ?? []
  const score = catalogue.scores.get(claim)
  if (cat && name && score !== undefined) return { cat, name, score }
  throw new VouchlineError(
    'invalid-input',
    `${quote(claim)} is not in the catalogue ${catalogue.id}; see "vouchline claim catalogue"`,
  )
}
