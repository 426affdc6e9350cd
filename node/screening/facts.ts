import type { Reason } from '../../protocol/verdict.js'
import type { PathFacts } from '../dns/path-examiner.js'
import type { Member } from '../federation/directory.js'
import type { ScorecardFact } from '../identity/card-checker.js'
import type { CallerAssessment, DomainAssessment } from '../reputation/assessor.js'
import type { ShakenFact } from '../shaken/shaken.js'
import type { ListMatch } from '../subscribers/lists.js'

/** A check whose facts could not be had, which differs from one that found nothing. */
export interface Gap {
  check: string
  why: string
}

export function reasonForGap({ check, why }: Gap): Reason {
  return { check, points: 0, detail: `not checked: ${why}` }
}

/** What is known about a call. An absent fact makes its check abstain. */
export interface Facts {
  emergency?: 'call' | 'callback' | undefined
  listed?: ListMatch | undefined
  scorecard?: ScorecardFact | undefined
  shaken?: ShakenFact | undefined
  path?: PathFacts | undefined
  /** The member that serves the caller's address, whether or not this call came from it. */
  home?: Member | undefined
  isFederated: boolean
  /** The caller's identity is proven. */
  isVerified: boolean
  reputation?: CallerAssessment | undefined
  standing?: DomainAssessment | undefined
  isReportedByCallee?: boolean | undefined
  gaps: Gap[]
}
