import type { Reason } from '../../protocol/verdict.js'
import type { PathFacts } from '../dns/path-examiner.js'
import type { Member } from '../federation/directory.js'
import type { Conduct } from '../history/behaviour/conduct.js'
import type { Appraisal } from '../identity/appraisal.js'
import type { Endorsement } from '../identity/assessments.js'
import type { ProvenCall } from '../identity/card-checker.js'
import type { IdentityFacts } from '../identity/identities.js'
import type { RelationFact } from '../relations/relations.js'
import type { CallerAssessment, DomainStanding } from '../reputation/assessor.js'
import type { ShakenFact } from '../shaken/shaken.js'
import type { Acquaintance } from '../social/acquaintances.js'
import type { SocialFact } from '../social/social.js'
import type { ChallengeFact } from '../stages/results.js'
import type { StageFact } from '../stages/stages.js'
import type { Demand } from '../subscribers/demands.js'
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
export interface Facts extends IdentityFacts {
  emergency?: 'call' | 'callback' | undefined
  listed?: ListMatch | undefined
  social?: SocialFact | undefined
  acquaintance?: Acquaintance | undefined
  relation?: RelationFact | undefined
  appraisal?: Appraisal | undefined
  endorsement?: (Endorsement & { weight: number }) | undefined
  demand?: (Demand & { isOwn: boolean }) | undefined
  shaken?: ShakenFact | undefined
  path?: PathFacts | undefined
  /** The member that serves the caller's address, whether or not this call came from it. */
  home?: Member | undefined
  isFederated: boolean
  /** The caller's identity is proven, by a scorecard or by STIR/SHAKEN. */
  isVerified: boolean
  isSpoofed?: boolean
  reputation?: CallerAssessment | undefined
  standing?: DomainStanding | undefined
  signerStanding?: DomainStanding | undefined
  isReportedByCallee?: boolean | undefined
  conduct?: Conduct | undefined
  stage?: StageFact | undefined
  challenge?: ChallengeFact | undefined
  gaps: Gap[]
}

/** Names every field, so that all calls' facts have one shape, which keeps the checks fast. */
export function noFacts(isFederated: boolean, gaps: Gap[]): Facts {
  return {
    isFederated,
    isVerified: false,
    isSpoofed: false,
    gaps,
    emergency: undefined,
    listed: undefined,
    scorecard: undefined,
    origin: undefined,
    social: undefined,
    acquaintance: undefined,
    relation: undefined,
    appraisal: undefined,
    endorsement: undefined,
    demand: undefined,
    shaken: undefined,
    path: undefined,
    home: undefined,
    reputation: undefined,
    standing: undefined,
    signerStanding: undefined,
    isReportedByCallee: undefined,
    conduct: undefined,
    stage: undefined,
    challenge: undefined,
  } satisfies Record<keyof Facts, unknown>
}

/** What a valid scorecard or call proof showed. */
export function provenBy({ scorecard }: Facts): ProvenCall | undefined {
  return scorecard && 'verified' in scorecard ? scorecard : undefined
}

/** The share of others' good word that this call gets. Anyone can present a friend's address. */
export function creditFor({ isVerified }: Facts): number {
  return isVerified ? 1 : 0.5
}
