import { generateKeyPairSync } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import type { DomainClass } from '../protocol/domain.js'
import { at, VouchlineError } from '../protocol/errors.js'
import { conform, plainText } from '../protocol/schema.js'
import type { ASSERTION_PROVIDER } from '../protocol/scorecard/verifier.js'
import { DAY_MS } from '../protocol/time.js'
import { OWNER_ONLY, OWNER_ONLY_FOLDER, readIfPresent, replaceFile } from './files.js'
import { BACKDATE_MS, CRL_DAYS, FolderAuthority, locked } from './folder-authority.js'
import { formatKey, isEncrypted, obtain, type Passphrase, readKey } from './key-file.js'
import type { IssuedCertificate } from './register.js'
import { createRoot, readRoot } from './root.js'
import { pemBlocks } from './x509.js'

const ROOT_DAYS = 20 * 365
export interface AuthorityOptions {
  dir: string
  /** Encrypts the key of a new CA, or opens that of one to sign with. */
  passphrase?: Passphrase | undefined
  /** The time in Unix milliseconds. */
  now?: (() => number) | undefined
}

export interface IssueOptions {
  class: DomainClass
  /** With this role, the member can sign claims about other domains' subscribers. */
  roles?: readonly (typeof ASSERTION_PROVIDER)[] | undefined
  days?: number | undefined
}

export interface PublishedCrl {
  number: number
  /** When the next list is due. */
  nextUpdate: string
  pem: string
}

/** A federation's certificate authority: an offline folder. */
export interface Authority {
  readonly name: string
  readonly fingerprint: string
  /** Gives what a request claims, or throws if it could not be granted. */
  review(requestPem: string): Promise<{ domain: string; numbers: string[]; peerId: string }>
  /** `pem` is what the member joins with: its certificate, the CA's, and the current CRL. */
  issue(requestPem: string, options: IssueOptions): Promise<IssuedCertificate & { pem: string }>
  list(): Promise<IssuedCertificate[]>
  /** Revokes every certificate of a domain, or a single one, and rewrites crl.pem. */
  revoke(
    target: { domain: string } | { serial: string },
  ): Promise<{ revoked: IssuedCertificate[]; crl: PublishedCrl }>
  /** Signs the same revocations again, with a later due date. */
  refreshCrl(options?: { days?: number | undefined }): Promise<PublishedCrl>
  /** Writes the key again under a new passphrase, or under none. */
  setPassphrase(passphrase: Passphrase | undefined): Promise<void>
}

export async function createAuthority(
  options: AuthorityOptions & { name: string },
): Promise<Authority> {
  const { dir, now = Date.now } = options
  const { name } = conform(z.object({ name: plainText(64).trim().min(1) }), options)
  const refuseAnother = (): void => {
    if (!existsSync(join(dir, 'ca.key'))) return
    throw new VouchlineError('conflict', `${dir} already holds a CA; choose another --dir`)
  }
  refuseAnother()
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const keyPem = formatKey(privateKey, await obtain(options.passphrase))
  await mkdir(dir, { recursive: true, mode: OWNER_ONLY_FOLDER })
  return locked(dir, async () => {
    refuseAnother()
    const root = await createRoot(name, privateKey, {
      notBefore: new Date(now() - BACKDATE_MS),
      notAfter: new Date(now() + ROOT_DAYS * DAY_MS),
    })
    const authority = new FolderAuthority(dir, now, root, async () => privateKey)
    await mkdir(join(dir, 'issued'), { recursive: true })
    await replaceFile(join(dir, 'ca.pem'), root.pem)
    await authority.saveWithCrl({ version: 1, crlNumber: 0, certificates: [] }, CRL_DAYS)
    await replaceFile(join(dir, 'ca.key'), keyPem, OWNER_ONLY)
    return authority
  })
}

export async function openAuthority(options: AuthorityOptions): Promise<Authority> {
  const { dir, now = Date.now } = options
  const keyPem = await readIfPresent(join(dir, 'ca.key'))
  if (keyPem === undefined) {
    throw new VouchlineError('not-found', `${dir} holds no CA; run "vouchline ca init" first`)
  }
  const [rootDer = Buffer.alloc(0)] = pemBlocks(
    await readFile(join(dir, 'ca.pem'), 'utf8'),
    'CERTIFICATE',
  )
  const root = at(join(dir, 'ca.pem'), () => readRoot(rootDer))
  return new FolderAuthority(dir, now, root, async () => {
    const passphrase = isEncrypted(keyPem) ? await obtain(options.passphrase) : undefined
    return at(join(dir, 'ca.key'), () => readKey(keyPem, passphrase))
  })
}
