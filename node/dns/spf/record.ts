import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'
import type { Network } from '../../../protocol/ip.js'
import { type MacroString, PermanentError, parseDomainSpec, parseMacroString } from './macro.js'

export type Qualifier = 'pass' | 'fail' | 'softfail' | 'neutral'

/** Without a `target`, a mechanism is about the domain that is being evaluated. */
export type Mechanism =
  | { kind: 'all' }
  | { kind: 'ip'; network: Network }
  | { kind: 'include' | 'exists' | 'ptr'; target: MacroString | undefined }
  | { kind: 'a' | 'mx'; target: MacroString | undefined; bits: { ipv4: number; ipv6: number } }

export interface SpfRecord {
  directives: { qualifier: Qualifier; mechanism: Mechanism }[]
  redirect?: MacroString
  exp?: MacroString
}

/** Nine times what RFC 7208 §3.4 advises. It bounds the work of expanding a record's macros. */
const LONGEST_RECORD = 4096
const QUALIFIERS: Readonly<Record<string, Qualifier>> = {
  '-': 'fail',
  '~': 'softfail',
  '?': 'neutral',
}

export function isSpfRecord(text: string): boolean {
  return /^v=spf1(?: |$)/i.test(text)
}

/** RFC 7208 §4.6: a fault anywhere spoils the record, even behind a term that would match. */
export function parseRecord(text: string): SpfRecord {
  if (text.length > LONGEST_RECORD) throw new PermanentError('the record is too long')
  if (/[^ -~]/.test(text)) throw new PermanentError('the record is not printable ASCII')
  const record: SpfRecord = { directives: [] }
  for (const term of text.split(/ +/).slice(1)) {
    if (term === '') continue
    const [, written, value = ''] = /^([a-z][\w.-]*)=(.*)$/i.exec(term) ?? []
    const modifier = written?.toLowerCase()
    if (modifier === undefined) {
      const qualifier = QUALIFIERS[term.charAt(0)] ?? 'pass'
      record.directives.push({ qualifier, mechanism: parseMechanism(term.replace(/^[-+~?]/, '')) })
    } else if (modifier === 'redirect' || modifier === 'exp') {
      if (record[modifier]) throw new PermanentError(`${modifier} appears twice`)
      record[modifier] = parseDomainSpec(value)
    } else {
      // §6: an unknown modifier is ignored, but must be well formed.
      parseMacroString(value)
    }
  }
  return record
}

/** RFC 7208 §5. */
function parseMechanism(text: string): Mechanism {
  const [, name = '', rest = ''] = /^([a-z\d]*)(.*)$/is.exec(text) ?? []
  const kind = name.toLowerCase()
  if (kind === 'all' && rest === '') return { kind }
  if (kind === 'ptr' && rest === '') return { kind, target: undefined }
  if ((kind === 'include' || kind === 'exists' || kind === 'ptr') && rest.startsWith(':')) {
    return { kind, target: parseDomainSpec(rest.slice(1)) }
  }
  if (kind === 'a' || kind === 'mx') {
    const [whole, target, four, six] = /^(?::(.+?))?(?:\/(\d+))?(?:\/\/(\d+))?$/.exec(rest) ?? []
    const bits = { ipv4: prefixLength(four, 32), ipv6: prefixLength(six, 128) }
    if (whole !== undefined) {
      return { kind, target: target === undefined ? undefined : parseDomainSpec(target), bits }
    }
  }
  const [, address = '', length] = /^:([\da-f.:]+)(?:\/(\d+))?$/i.exec(rest) ?? []
  if (kind === `ip${isIP(address)}` && kind !== 'ip0' && ipaddr.isValid(address)) {
    // Not parseNetwork: that reads a mapped address as IPv4, which ip6 must never match.
    const bits = prefixLength(length, kind === 'ip4' ? 32 : 128)
    return { kind: 'ip', network: { base: ipaddr.parse(address), bits } }
  }
  throw new PermanentError('a term is malformed')
}

function prefixLength(digits: string | undefined, most: number): number {
  if (digits === undefined) return most
  if (/^0./.test(digits) || Number(digits) > most) {
    throw new PermanentError('a prefix length is malformed')
  }
  return Number(digits)
}
