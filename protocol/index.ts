/** The parts of Vouchline that need no node: pure functions, with no I/O and no clock. */
export { ANONYMOUS, canonicalAddress, type Locale } from './address.js'
export { PROOF_HEADER } from './call-proof.js'
export { DOMAIN_CLASSES, type DomainClass } from './domain.js'
export { type ErrorCode, VouchlineError } from './errors.js'
export { type Claim, SCORECARD_HEADER } from './scorecard.js'
export {
  type Credential,
  type PresentedCall,
  type VerifiedScorecard,
  verifyScorecard,
} from './scorecard-verifier.js'
export {
  parseSipMessage,
  type SipMessage,
  type SipRequest,
  type SipResponse,
} from './sip/message.js'
export type { Action, Identity, Reason, Verdict } from './verdict.js'
