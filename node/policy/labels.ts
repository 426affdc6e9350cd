import { ANONYMOUS } from '../../protocol/address.js'
import type { Caller } from '../../protocol/sip/caller.js'
import { parseNameAddress, splitOutsideQuotes } from '../../protocol/sip/fields.js'
import { firstHeader, type SipHeaders } from '../../protocol/sip/headers.js'

export const LONGEST_PREFIX = 20
const LONGEST_NAME = 40
/**
 * A name is the caller's own text, and goes on into headers, dialplans and shell scripts. What is
 * left of it means nothing to any of them between double quotes.
 */
const UNSAFE_IN_NAME = /[^\p{L}\p{M}\p{N}.'&+@_-]+/gu
const PLAIN_NAME = /^[\w+]+(?: [\w+]+)*$/
const PREFIX = /^[\p{L}\p{M}\p{N}\p{So} .'&+@_?!*#:()[\]-]+$/u

export function isPrefix(text: string): boolean {
  return text.length <= LONGEST_PREFIX && PREFIX.test(text) && text.trim() !== ''
}

/** draft-wing-sipping-spam-score-02 §7. */
export function spamScore(score: number, domain: string): Record<string, string> {
  return { 'Spam-Score': `${score} by ${domain}` }
}

/** With the Call-Info of draft-ietf-sipcore-callinfo-spam-04. */
export function labels(score: number, domain: string, isSpoofed = false): Record<string, string> {
  const type = isSpoofed ? 'spoofed' : 'spam'
  const headers = spamScore(score, domain)
  headers['Call-Info'] = `<data:,>;purpose=info;type=${type};confidence=${score};source=${domain}`
  return headers
}

/** The name that the call presents, as it is written. */
export function presentedName(headers: SipHeaders): string | undefined {
  return nameIn(firstHeader(headers, 'from')) ?? nameIn(firstHeader(headers, 'p-asserted-identity'))
}

function nameIn(header: string | undefined): string | undefined {
  if (!header?.includes('<', 1)) return undefined
  return (parseNameAddress(header) ?? parseNameAddress(splitOutsideQuotes(header, ',')[0] ?? ''))
    ?.name
}

/** Many phones show a name in place of the number, so a caller with no name gets their address. */
export function labelledName(prefix: string, caller: Caller, headers: SipHeaders): string {
  const isHidden = caller.withheld || caller.address === ANONYMOUS
  const name = isHidden ? 'Anonymous' : plain(presentedName(headers) ?? '') || plain(caller.address)
  return `${prefix.trim()} ${name}`
}

function plain(text: string): string {
  if (text.length <= LONGEST_NAME && PLAIN_NAME.test(text)) return text
  return [...text.replace(UNSAFE_IN_NAME, ' ').trim()].slice(0, LONGEST_NAME).join('').trimEnd()
}
