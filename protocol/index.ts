/** The parts of Vouchline that need no node: pure functions, with no I/O and no clock. */
export { ANONYMOUS, canonicalAddress, type Locale } from './address.js'
export { DOMAIN_CLASSES, type DomainClass } from './domain.js'
export { type ErrorCode, VouchlineError } from './errors.js'
export { PROOF_HEADER } from './scorecard/call-proof.js'
export { SCORECARD_HEADER } from './scorecard/card.js'
export { type DeviceCall, proveCall } from './scorecard/device.js'
export { cardTotal, type TotalMethod } from './scorecard/total.js'
export {
  type Credential,
  type PresentedCall,
  type VerifiedClaim,
  type VerifiedScorecard,
  verifyScorecard,
} from './scorecard/verifier.js'
export {
  type ParsedMessage as SipMessage,
  type ParsedRequest as SipRequest,
  type ParsedResponse as SipResponse,
  parseSipMessage,
} from './sip/message.js'
export type { Action, Identity, Reason, Verdict } from './verdict.js'
