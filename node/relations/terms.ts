import { ANONYMOUS, canonicalAddress, type Locale } from '../../protocol/address.js'
import { at, quote, VouchlineError } from '../../protocol/errors.js'
import { DAY_MS } from '../../protocol/time.js'
import type { Settings } from '../setup/settings.js'
import { parseExpiry } from '../subscribers/expiry.js'
import { parseSubscriber } from '../subscribers/owner.js'
import { looksHashed, parseHash } from './hashed-address.js'
import { LIFE_DAYS, type NewRelation } from './relation.js'

/** No call is for `bob+x`: the pipeline reads that as Bob with a token. */
export function parseRelationOwner(text: string, home: Settings): string {
  const owner = parseSubscriber(text, home)
  if (!/^[^+@]+\+.*@/.test(owner)) return owner
  throw new VouchlineError(
    'invalid-address',
    `${quote(text)} has a sub-address; name the subscriber without it`,
  )
}

export function parseLife(text: string | undefined, usualDays: number, nowMs: number): number {
  const expiresMs = at('expiresAt', () => parseExpiry(text ?? `${usualDays}d`, nowMs))
  if (expiresMs <= nowMs + LIFE_DAYS.longest * DAY_MS) return expiresMs
  throw new VouchlineError(
    'invalid-input',
    `expiresAt: a relation lasts at most ${LIFE_DAYS.longest} days; for good, use the allow list`,
  )
}

/** An address that a caller will call from, in the clear or hashed. */
export function parseContact(text: string, locale: Locale): Pick<NewRelation, 'kind' | 'value'> {
  if (looksHashed(text)) return { kind: 'hash', value: parseHash(text) }
  // Read as an address, a bare hash would be taken for a user name and never match.
  if (/^[\da-f]{32,}$/i.test(text.trim())) return { kind: 'hash', value: parseHash(text) }
  const value = canonicalAddress(text, locale)
  if (value !== ANONYMOUS) return { kind: 'address', value }
  throw new VouchlineError(
    'invalid-address',
    `${quote(text)} stands for every withheld caller; give such a caller a token`,
  )
}
