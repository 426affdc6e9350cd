import { type DomainClass, isDomainClass, parseDomain } from '../protocol/domain.js'
import { MOST_NUMBER_RANGES } from '../protocol/number-ranges.js'
import { badCertificate } from './errors.js'
import { decodeTnAuthList, encodeTnAuthList, TN_AUTH_LIST } from './tn-auth-list.js'
import { x509 } from './x509.js'

/** Who a node says it is in a request, and is attested to be in a certificate. */
export interface Subject {
  domain: string
  numbers: string[]
  peerId: string
}

const SIP = 'sip:'
const PEER = 'urn:vouchline:peer:'
const CLASS = 'urn:vouchline:class:'
const ROLE = 'urn:vouchline:role:'

/** RFC 5280 bounds a common name at 64 characters. The alternative name is what counts. */
export function subjectName(commonName: string): x509.Name {
  return new x509.Name([{ CN: [{ utf8String: commonName.slice(0, 64) }] }])
}

export function subjectExtensions(
  subject: Subject,
  domainClass?: DomainClass,
  roles: readonly string[] = [],
): x509.Extension[] {
  const uris = [SIP + subject.domain, PEER + subject.peerId]
  if (domainClass) uris.push(CLASS + domainClass, ...roles.map((role) => ROLE + role))
  const names = new x509.SubjectAlternativeNameExtension(
    uris.map((value) => ({ type: 'url' as const, value })),
  )
  if (subject.numbers.length === 0) return [names]
  return [names, new x509.Extension(TN_AUTH_LIST, false, encodeTnAuthList(subject.numbers))]
}

export function readSubject(extensions: readonly x509.Extension[]): Subject {
  const domain = parseDomain(namedOnce(extensions, SIP, 'SIP domain'))
  const peerId = namedOnce(extensions, PEER, 'peer id')
  if (!/^[1-9A-HJ-NP-Za-km-z]{46,60}$/.test(peerId)) throw badCertificate('its peer id is damaged')
  const list = extensions.find(({ type }) => type === TN_AUTH_LIST)
  const numbers = list ? decodeTnAuthList(list.value) : []
  if (numbers.length > MOST_NUMBER_RANGES) {
    throw badCertificate(`it names over ${MOST_NUMBER_RANGES} number ranges`)
  }
  return { domain, numbers, peerId }
}

export function readClass(extensions: readonly x509.Extension[]): DomainClass {
  const name = namedOnce(extensions, CLASS, 'class')
  // A class that a later release adds gets the least trust, not a refusal.
  return isDomainClass(name) ? name : 'open'
}

export function readRoles(extensions: readonly x509.Extension[]): string[] {
  return named(extensions, ROLE)
}

function named(extensions: readonly x509.Extension[], scheme: string): string[] {
  return extensions
    .flatMap((each) =>
      each instanceof x509.SubjectAlternativeNameExtension ? each.names.items : [],
    )
    .filter(({ type, value }) => type === 'url' && value.startsWith(scheme))
    .map(({ value }) => value.slice(scheme.length))
}

function namedOnce(extensions: readonly x509.Extension[], scheme: string, noun: string): string {
  const [name, second] = named(extensions, scheme)
  if (name !== undefined && second === undefined) return name
  throw badCertificate(`it does not name exactly one ${noun}, so Vouchline did not make it`)
}
