import type { Verdict } from '../../protocol/verdict.js'
import type { CallRecord } from '../history/call-log.js'
import type { Judgement } from './judge.js'

/** A judgement, and all that the proxy and the call log need beside it. */
export interface Decision
  extends Judgement,
    Pick<
      Verdict,
      'redirect' | 'status' | 'displayName' | 'unmonitored' | 'unchecked' | 'scorecard'
    > {
  /** Where it is proven, one way or the other. */
  identity?: Verdict['identity'] | undefined
  headers?: Record<string, string> | undefined
  /** What a later report on the call will rest on. */
  evidence?: Pick<CallRecord, 'vouched' | 'shaken' | 'relation' | 'referral'>
}
