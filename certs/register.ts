import { z } from 'zod'
import { DOMAIN_CLASSES, type DomainClass, parseDomain } from '../protocol/domain.js'
import { quote, VouchlineError } from '../protocol/errors.js'
import { rangesOverlap } from '../protocol/number-ranges.js'
import type { Subject } from './subject.js'
import { canonicalSerial } from './x509.js'

/** What a CA recorded about one certificate. Times are ISO 8601. */
export interface IssuedCertificate {
  serial: string
  domain: string
  numbers: string[]
  peerId: string
  class: DomainClass
  roles: string[]
  issuedAt: string
  expiresAt: string
  revokedAt?: string | undefined
  status: 'valid' | 'expired' | 'revoked'
}

const entry = z.object({
  serial: z.string(),
  domain: z.string(),
  numbers: z.array(z.string()),
  peerId: z.string(),
  class: z.enum(DOMAIN_CLASSES),
  roles: z.array(z.string()),
  issuedAt: z.iso.datetime(),
  expiresAt: z.iso.datetime(),
  revokedAt: z.iso.datetime().optional(),
})

/** The CA's memory: every certificate that it issued, oldest first. */
export const registerSchema = z.object({
  version: z.literal(1, 'a newer Vouchline wrote this register; upgrade'),
  crlNumber: z.int().min(0),
  certificates: z.array(entry),
})
export type Register = z.infer<typeof registerSchema>

export function listRegister(register: Register, nowMs: number): IssuedCertificate[] {
  return register.certificates.map((each) => {
    const byDate = Date.parse(each.expiresAt) < nowMs ? 'expired' : 'valid'
    return { ...each, status: each.revokedAt ? 'revoked' : byDate }
  })
}

/** Refuses a request for anything that another domain holds a valid certificate for. */
export function refuseConflicts(request: Subject, issued: readonly IssuedCertificate[]): void {
  for (const other of issued) {
    if (other.status !== 'valid' || other.domain === request.domain) continue
    const holder = `${other.domain} (certificate ${other.serial})`
    if (other.peerId === request.peerId) {
      throw new VouchlineError('conflict', `its peer id belongs to ${holder}; it needs new keys`)
    }
    for (const range of request.numbers) {
      const taken = other.numbers.find((each) => rangesOverlap(each, range))
      if (taken === undefined) continue
      throw new VouchlineError(
        'conflict',
        `${range} overlaps ${taken} of ${holder}; ask for a request with other numbers, or ` +
          'revoke that certificate first',
      )
    }
  }
}

/** The certificates of a domain, or the one with a serial number. Never none. */
export function selectCertificates<T extends { domain: string; serial: string }>(
  certificates: readonly T[],
  target: { domain: string } | { serial: string },
): T[] {
  const [field, wanted] =
    'domain' in target
      ? (['domain', parseDomain(target.domain)] as const)
      : (['serial', canonicalSerial(target.serial)] as const)
  const chosen = certificates.filter((each) => each[field] === wanted)
  if (chosen.length > 0) return chosen
  throw new VouchlineError(
    'not-found',
    `this CA issued no certificate with ${field} ${quote(wanted)}; see "vouchline ca list"`,
  )
}
