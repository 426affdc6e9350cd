import type { DomainCheck } from '../../../dns/path-examiner.js'
import type { Finding } from '../../check.js'
import type { Facts } from '../../facts.js'

/** A match earns little, since a spammer can publish records for a domain of their own. */
const STRENGTHS = { match: -0.5, unknown: 0, doubt: 0.5, mismatch: 1 } as const

/**
 * Turns a comparison into evidence. An honest call that a carrier or forwarder relays fails every
 * comparison at once, so even the sum of their weights stays short of a label.
 */
export function weigh({ path, isVerified }: Facts, check: DomainCheck): Finding | undefined {
  const comparison = path?.comparisons[check]
  if (!path || !comparison) return undefined
  const { outcome, detail } = comparison
  const strength = STRENGTHS[outcome]
  if (strength <= 0) return { strength, detail }
  if (isVerified) return { strength: 0, detail: `${detail}, but the caller's identity is proven` }
  // Domains send calls, take calls and send mail on different hosts, so one match is enough.
  if (Object.values(path.comparisons).some((other) => other?.outcome === 'match')) {
    return { strength: 0, detail: `${detail}, but another check ties the call to that domain` }
  }
  return { strength, detail }
}
