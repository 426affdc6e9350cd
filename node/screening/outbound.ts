import { covers } from '../../protocol/address.js'
import { REFERRAL_HEADER } from '../../protocol/referral.js'
import type { Reason } from '../../protocol/verdict.js'
import type { Call } from './call.js'
import type { FactSources } from './fact-finder.js'
import type { Inquiry } from './inquiry.js'

export interface Signature {
  headers: Record<string, string>
  reasons: Reason[]
}

type Parts = Pick<FactSources, 'settings' | 'emergencies' | 'identities' | 'shaken' | 'social'>

/** Signs a subscriber's call in every way that the node can, and records that it was placed. */
export async function signOutbound(call: Call, inquiry: Inquiry, parts: Parts): Promise<Signature> {
  const { settings, emergencies, identities, shaken, social } = parts
  const { caller, callee } = call
  const reason = (check: string, detail: string): Reason => ({ check, points: 0, detail })
  const subscribers = inquiry.isDryRun
    ? []
    : caller.addresses.filter((address) => covers(settings, address))
  for (const subscriber of subscribers) identities.placedCalls.noteCalling(subscriber)
  // An emergency call waits for nothing, not even a signature.
  if (emergencies.isService(callee)) {
    return {
      headers: {},
      reasons: [reason('emergency', 'a call to an emergency service always passes')],
    }
  }

  for (const subscriber of subscribers) {
    social.acquaintances.learn(subscriber, callee, { how: 'called', sinceMs: inquiry.nowMs })
  }
  const signing = await inquiry.wait(
    'scorecard',
    identities.cardIssuer.sign(caller, callee, inquiry.nowMs),
  )
  const card = signing && 'headers' in signing ? signing.headers : undefined
  if (card && !inquiry.isDryRun)
    identities.placedCalls.noteSigned(caller.address, callee, call.callId, card)
  const attested = inquiry.read('shaken', () => shaken.sign(caller, callee, inquiry.nowMs))
  const reasons = attested ? [reason('shaken', attested.detail)] : []
  if (signing) {
    reasons.unshift(
      reason(
        'scorecard',
        'unsigned' in signing ? `not signed: ${signing.unsigned}` : `signed by ${settings.domain}`,
      ),
    )
  }
  const introduction = card && social.introductions.heldFor(caller.address, callee)
  if (introduction) reasons.push(reason('referral', `carries a referral from ${introduction.by}`))
  const referral = introduction && { [REFERRAL_HEADER]: introduction.token }
  return { headers: { ...card, ...attested?.headers, ...referral }, reasons }
}
