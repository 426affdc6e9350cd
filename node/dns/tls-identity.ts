import { parseDomain } from '../../protocol/domain.js'
import { attempt } from '../../protocol/errors.js'
import { splitOutsideQuotes } from '../../protocol/sip/fields.js'
import { parseUri } from '../../protocol/sip/uri.js'
import { type Comparison, unchecked } from './comparison.js'

export const TLS_IDENTITY_HEADER = 'vouchline-tls-identity'

/** A longer list is refused whole, since an entry that was cut off could overrule the rest. */
const MOST_ENTRIES = 100

/** Compares the values of the proxy's header with the caller's domain (RFC 5922 §7.2). */
export function compareTlsIdentity(
  [header = '', second]: readonly string[],
  domain: string,
): Comparison | undefined {
  // The proxy has let a forged header through, and nothing tells which one it is.
  if (second !== undefined) return unchecked('the call has two Vouchline-TLS-Identity headers')
  if (header === '') return undefined
  const identities = sipDomainsOf(header)
  if (identities.length === 0) return unchecked('Vouchline-TLS-Identity gives no SIP domain')
  return identities.includes(domain)
    ? { outcome: 'match', detail: "the sending proxy's certificate names the caller's domain" }
    : { outcome: 'mismatch', detail: "the sending proxy's certificate names another domain" }
}

/**
 * The SIP domains (RFC 5922 §7.1) in a list such as `URI:sip:a.example, DNS:a.example, CN=a`.
 * A bare URI or host name is read as a SAN entry.
 */
export function sipDomainsOf(header: string): string[] {
  const entries = splitOutsideQuotes(header, ',').filter((entry) => entry !== '')
  if (entries.length > MOST_ENTRIES) return []
  const commonNames = entries.flatMap((entry) => /^CN ?[=:] ?(.*)$/i.exec(entry)?.[1] ?? [])
  // A whole subject may be passed, and its other attributes are no SAN entries.
  const alternatives = entries.filter((entry) => !/^(?:CN ?:|[a-z]+ ?=)/i.test(entry))
  if (alternatives.length === 0) return commonNames.flatMap(domainIn)

  const uriDomains = alternatives.flatMap((entry) => {
    const text = entry.replace(/^URI:/i, '')
    const uri = text.includes('@') ? undefined : parseUri(text)
    return uri?.scheme === 'sip' && uri.host !== undefined ? domainIn(uri.host) : []
  })
  if (uriDomains.length > 0) return uriDomains
  return alternatives.flatMap((entry) => domainIn(entry.replace(/^DNS:/i, '')))
}

/** A wildcard is kept as it is written, so that it is an identity that equals no domain. */
function domainIn(text: string): string[] {
  const star = text.startsWith('*.') ? '*.' : ''
  const domain = attempt(() => parseDomain(text.slice(star.length)))
  return domain === undefined ? [] : [star + domain]
}
