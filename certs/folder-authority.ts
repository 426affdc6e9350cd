import { type KeyObject, randomBytes } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { lock } from 'proper-lockfile'
import { z } from 'zod'
import { DOMAIN_CLASSES } from '../protocol/domain.js'
import { at } from '../protocol/errors.js'
import { conform } from '../protocol/schema.js'
import { ASSERTION_PROVIDER } from '../protocol/scorecard/verifier.js'
import { DAY_MS, HOUR_MS, isoTime } from '../protocol/time.js'
import type { Authority, IssueOptions, PublishedCrl } from './authority.js'
import { signCrl } from './crl.js'
import { OWNER_ONLY, readIfPresent, replaceFile } from './files.js'
import { formatKey, obtain, type Passphrase } from './key-file.js'
import { signCertificate } from './member-certificate.js'
import {
  type IssuedCertificate,
  listRegister,
  type Register,
  refuseConflicts,
  registerSchema,
  selectCertificates,
} from './register.js'
import { readRequest } from './request.js'
import type { Root } from './root.js'
import { parsing, toPem } from './x509.js'

const CERTIFICATE_DAYS = 365
export const CRL_DAYS = 90
/** Certificates start this early, so that a member whose clock is behind accepts them. */
export const BACKDATE_MS = HOUR_MS
/** Longer than anything signed under a certificate outlives it. */
const LISTED_AFTER_EXPIRY_MS = 180 * DAY_MS

const days = z.object({ days: z.int().min(1).max(3650) })

export class FolderAuthority implements Authority {
  readonly name: string
  readonly fingerprint: string
  readonly #dir: string
  readonly #now: () => number
  readonly #root: Root
  readonly #unlock: () => Promise<KeyObject>
  #key: KeyObject | undefined

  constructor(dir: string, now: () => number, root: Root, unlock: () => Promise<KeyObject>) {
    this.name = root.name
    this.fingerprint = root.fingerprint
    this.#dir = dir
    this.#now = now
    this.#root = root
    this.#unlock = unlock
  }

  async review(requestPem: string): ReturnType<Authority['review']> {
    const { domain, numbers, peerId } = await readRequest(requestPem)
    refuseConflicts({ domain, numbers, peerId }, await this.list())
    return { domain, numbers, peerId }
  }

  async issue(requestPem: string, options: IssueOptions): ReturnType<Authority['issue']> {
    const terms = conform(
      days.extend({
        class: z.enum(DOMAIN_CLASSES),
        roles: z.array(z.literal(ASSERTION_PROVIDER)).max(1),
      }),
      {
        roles: options.roles ?? [],
        class: options.class,
        days: options.days ?? CERTIFICATE_DAYS,
      },
    )
    const request = await readRequest(requestPem)
    return this.#signing(async () => {
      const nowMs = this.#now()
      const register = await this.#load()
      refuseConflicts(request, listRegister(register, nowMs))
      const root = this.#root
      const attestation = {
        serial: serialNumber(register.certificates.length),
        class: terms.class,
        roles: terms.roles,
        notBefore: new Date(nowMs - BACKDATE_MS),
        notAfter: new Date(Math.min(nowMs + terms.days * DAY_MS, root.notAfterMs)),
      }
      const certificate = await signCertificate(request, attestation, await this.#issuer())
      const { serial, domain, numbers, peerId } = certificate
      const times = { issuedAt: isoTime(nowMs), expiresAt: isoTime(certificate.notAfterMs) }
      const entry = {
        serial,
        domain,
        numbers,
        peerId,
        class: terms.class,
        roles: terms.roles,
        ...times,
      }
      const crl = (await readIfPresent(join(this.#dir, 'crl.pem'))) ?? ''
      const pem = toPem(certificate.der, 'CERTIFICATE') + root.pem + crl
      // Registered first: a certificate that the CA does not know of could never be revoked.
      await this.#save({ ...register, certificates: [...register.certificates, entry] })
      await replaceFile(join(this.#dir, 'issued', `${serial}.pem`), pem)
      return { ...entry, status: 'valid', pem }
    })
  }

  async list(): Promise<IssuedCertificate[]> {
    return listRegister(await this.#load(), this.#now())
  }

  revoke(target: { domain: string } | { serial: string }): ReturnType<Authority['revoke']> {
    return this.#signing(async () => {
      const register = await this.#load()
      const chosen = selectCertificates(register.certificates, target)
      for (const each of chosen) each.revokedAt ??= isoTime(this.#now())
      const crl = await this.saveWithCrl(register, CRL_DAYS)
      return { revoked: listRegister({ ...register, certificates: chosen }, this.#now()), crl }
    })
  }

  refreshCrl(options: { days?: number | undefined } = {}): Promise<PublishedCrl> {
    return this.#signing(async () => {
      const terms = conform(days, { days: options.days ?? CRL_DAYS })
      return this.saveWithCrl(await this.#load(), terms.days)
    })
  }

  async setPassphrase(passphrase: Passphrase | undefined): Promise<void> {
    const { privateKey } = await this.#issuer()
    const pem = formatKey(privateKey, await obtain(passphrase))
    await replaceFile(join(this.#dir, 'ca.key'), pem, OWNER_ONLY)
  }

  async saveWithCrl(register: Register, lifeDays: number): Promise<PublishedCrl> {
    const nowMs = this.#now()
    const number = register.crlNumber + 1
    const nextUpdate = new Date(nowMs + lifeDays * DAY_MS)
    const entries = register.certificates.flatMap(({ serial, revokedAt, expiresAt }) =>
      revokedAt && Date.parse(expiresAt) + LISTED_AFTER_EXPIRY_MS > nowMs
        ? [{ serialNumber: serial, revocationDate: new Date(revokedAt) }]
        : [],
    )
    const content = { number, thisUpdate: new Date(nowMs), nextUpdate, entries }
    const pem = await signCrl(content, await this.#issuer())
    await this.#save({ ...register, crlNumber: number })
    await replaceFile(join(this.#dir, 'crl.pem'), pem)
    return { number, nextUpdate: nextUpdate.toISOString(), pem }
  }

  async #issuer(): Promise<{ root: Root; privateKey: KeyObject }> {
    this.#key ??= await this.#unlock()
    return { root: this.#root, privateKey: this.#key }
  }

  /** The key is opened first, so that nobody holds the lock while they type. */
  async #signing<T>(work: () => Promise<T>): Promise<T> {
    await this.#issuer()
    return locked(this.#dir, work)
  }

  async #load(): Promise<Register> {
    const path = join(this.#dir, 'register.json')
    const text = await readFile(path, 'utf8')
    return at(path, () =>
      conform(
        registerSchema,
        parsing('register', () => JSON.parse(text)),
      ),
    )
  }

  #save(register: Register): Promise<void> {
    return replaceFile(join(this.#dir, 'register.json'), `${JSON.stringify(register, null, 2)}\n`)
  }
}

/** A counter, so that serials sort by age, and then 64 bits that nobody can predict. */
function serialNumber(index: number): string {
  return (0x100001 + index).toString(16) + randomBytes(8).toString('hex')
}

/** Two commands at once must not both read the register and then both write it. */
export async function locked<T>(dir: string, work: () => Promise<T>): Promise<T> {
  const release = await lock(dir, {
    lockfilePath: join(dir, 'register.lock'),
    retries: { retries: 150, minTimeout: 20, maxTimeout: 200 },
  })
  try {
    return await work()
  } finally {
    await release()
  }
}
