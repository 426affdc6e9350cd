import { covers, readParty } from '../../protocol/address.js'
import { quote, VouchlineError } from '../../protocol/errors.js'
import type { Settings } from '../setup/settings.js'

/** The owner of what applies to every subscriber. */
export const DOMAIN_OWNER = 'domain'

export function parseSubscriber(text: string, home: Settings): string {
  const { address } = readParty(text, home, 'ours')
  if (covers(home, address)) return address
  const ranges =
    home.numbers.length > 0 ? ` or a number in ${home.numbers.slice(0, 3).join(', ')}` : ''
  throw new VouchlineError(
    'invalid-address',
    `${quote(text)} is not a subscriber of this node; write user@${home.domain}${ranges}`,
  )
}

export function parseOwner(text: string, home: Settings): string {
  const name = text.trim().toLowerCase()
  return name === DOMAIN_OWNER || name === home.domain ? DOMAIN_OWNER : parseSubscriber(text, home)
}
