import { isNumber } from '../../protocol/address.js'
import { parseUri, unescapeUri } from '../../protocol/sip/uri.js'

const LONGEST_TARGET = 256
const USER = '{user}'

export interface Diverted {
  redirect: string
  headers: { Diversion: string }
}

/** A SIP URI that can stand between angle brackets, where `{user}` is the callee's user part. */
export function isVoicemailTarget(text: string): boolean {
  const sample = text.replaceAll(USER, 'user')
  return (
    text.length <= LONGEST_TARGET &&
    /^sips?:[\w.!~*'()&=+$,;/%:@[\]-]+$/.test(sample) &&
    parseUri(sample)?.host !== undefined
  )
}

/**
 * Names the mailbox in both ways that voicemail systems read: the `target` and `cause` of RFC 4458,
 * and the Diversion header of RFC 5806.
 */
export function divert(target: string, callee: string, domain: string): Diverted {
  const [user = '', host = domain] = callee.split('@')
  const escaped = encodeURIComponent(unescapeUri(user)).replaceAll('%2B', '+')
  const mailbox = `sip:${escaped}@${host}${isNumber(callee) ? ';user=phone' : ''}`
  const uri = target.replaceAll(USER, () => escaped)
  const { parameters } = parseUri(uri) ?? {}
  const named = parameters?.has('target')
    ? ''
    : `;target=${encodeURIComponent(mailbox).replaceAll('%3A', ':').replaceAll('%2B', '+')}`
  return {
    redirect: `${uri}${named}${parameters?.has('cause') ? '' : ';cause=302'}`,
    headers: { Diversion: `<${mailbox}>;reason=unconditional;counter=1` },
  }
}

/** Whether a request is on its way to that mailbox already, so that a redirect would loop. */
export function isBoundFor(requestUri: string, redirect: string): boolean {
  const [now, next] = [parseUri(requestUri), parseUri(redirect)]
  return (
    now?.user === next?.user &&
    now?.host?.toLowerCase() === next?.host?.toLowerCase() &&
    now?.port === next?.port
  )
}
