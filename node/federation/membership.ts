import { rename } from 'node:fs/promises'
import { holdsCrl, readCrl } from '../../certs/crl.js'
import { badCertificate } from '../../certs/errors.js'
import { replaceFile } from '../../certs/files.js'
import { dateFault, type MemberCertificate, readChain } from '../../certs/member-certificate.js'
import type { Root } from '../../certs/root.js'
import { canonicalSerial, toPem } from '../../certs/x509.js'
import { covers } from '../../protocol/address.js'
import { at, VouchlineError } from '../../protocol/errors.js'
import type { SigningKey } from '../../protocol/signed.js'
import { SECOND_MS } from '../../protocol/time.js'
import type { NodeFolder } from '../setup/folder.js'
import { isCertifiedBy, type NodeKeys, parseKeys, readKeys } from '../setup/keys.js'
import type { Store, Table } from '../store/store.js'
import type { Directory } from './directory.js'

/** After a renewal, calls are signed the old way until the new certificate has spread. */
const HANDOVER_MS = 30 * SECOND_MS
const MOST_SEEDS = 16

export interface Credentials {
  certificate: MemberCertificate
  key: SigningKey
}

/** A certificate that has passed every check, and the keys that it is for. */
export interface Candidate {
  root: Root
  certificate: MemberCertificate
  keys: NodeKeys
}

export interface MembershipParts {
  folder: NodeFolder
  domain: string
  store: Store
  directory: Directory
  now: () => number
}

/** This node's own keys and certificate, and the peers that its operator named. */
export class Membership {
  readonly domain: string
  /** Whatever its standing. */
  own: Credentials | undefined
  /** Where the other processes of this domain listen. They are dialled like seeds. */
  siblingAddresses: () => string[] = () => []
  #previous: { credentials: Credentials; untilMs: number } | undefined
  readonly #seeds: Table<string[]>

  private constructor(
    private readonly parts: MembershipParts,
    public keys: NodeKeys,
  ) {
    this.domain = parts.domain
    this.#seeds = parts.store.table('membership', { cached: 1 })
  }

  static async load(parts: MembershipParts): Promise<Membership> {
    const { folder } = parts
    const membership = new Membership(parts, await readKeys(folder))
    const pem = await folder.read('certificate')
    if (pem !== undefined) {
      const keys = await membership.#keyChoices()
      await membership.#use(at(folder.path('certificate'), () => membership.#match(pem, keys)))
    }
    return membership
  }

  /** The node's credentials while they are in good standing. */
  get active(): Credentials | undefined {
    return this.own && !this.parts.directory.faultOf(this.own.certificate) ? this.own : undefined
  }

  /** Why the node cannot sign. */
  get lapse(): string | undefined {
    if (!this.own) return 'this node has joined no federation'
    const fault = this.parts.directory.faultOf(this.own.certificate)
    return fault && `this node's certificate ${fault}`
  }

  get seeds(): readonly string[] {
    return [...new Set([...this.#named, ...this.siblingAddresses()])]
  }

  get #named(): readonly string[] {
    return this.#seeds.get('seeds') ?? []
  }

  require(): Credentials {
    const { active } = this
    if (active) return active
    throw new VouchlineError(
      'conflict',
      `${this.lapse}; get a certificate and run "vouchline join"`,
    )
  }

  /** What to sign this caller's scorecard with. */
  signerFor(caller: string): Credentials | undefined {
    const { now, directory } = this.parts
    const previous = this.#previous && now() < this.#previous.untilMs ? this.#previous : undefined
    return [previous?.credentials, this.own].find(
      (each) => each && covers(each.certificate, caller) && !directory.faultOf(each.certificate),
    )
  }

  /** Checks what `ca issue` wrote against this node, and changes nothing. */
  async examine(pem: string, caFingerprint: string | undefined): Promise<Candidate> {
    const { directory, now } = this.parts
    const candidate = this.#match(pem, await this.#keyChoices())
    const { root, certificate } = candidate
    if (
      caFingerprint !== undefined &&
      canonicalSerial(caFingerprint) !== canonicalSerial(root.fingerprint)
    ) {
      throw badCertificate(`its CA has the fingerprint ${root.fingerprint}, not the one expected`)
    }
    if (directory.root && !directory.root.publicKey.equals(root.publicKey)) {
      throw new VouchlineError(
        'conflict',
        `it is from another CA than that of ${directory.root.name}, which this node belongs to; a ` +
          'node is in one federation, so make a new one with "vouchline init"',
      )
    }
    const enclosed = holdsCrl(pem) ? readCrl(pem, root) : undefined
    const isRevoked =
      directory.isRevoked(certificate.serial) || enclosed?.serials.has(certificate.serial)
    if (isRevoked) throw badCertificate('it is revoked; ask the CA for a new one')
    const fault = dateFault(certificate, now())
    if (fault) throw badCertificate(`it ${fault}; check this machine's clock, or ask for a new one`)
    return candidate
  }

  async adopt(candidate: Candidate): Promise<void> {
    const { folder, now } = this.parts
    const pem = toPem(candidate.certificate.der, 'CERTIFICATE') + candidate.root.pem
    await replaceFile(folder.path('certificate'), pem)
    this.#previous = this.own && { credentials: this.own, untilMs: now() + HANDOVER_MS }
    await this.#use(candidate)
  }

  /** Durable after a commit. */
  addSeeds(addresses: readonly string[]): void {
    this.#seeds.put('seeds', [...new Set([...addresses, ...this.#named])].slice(0, MOST_SEEDS))
  }

  async #keyChoices(): Promise<NodeKeys[]> {
    const { folder } = this.parts
    const pem = await folder.read('nextKeys')
    return pem === undefined
      ? [this.keys]
      : [this.keys, at(folder.path('nextKeys'), () => parseKeys(pem))]
  }

  #match(pem: string, choices: NodeKeys[]): Candidate {
    const { root, certificate } = readChain(pem)
    if (certificate.domain !== this.domain) {
      throw badCertificate(
        `it is for ${certificate.domain}, but this node's settings say ${this.domain}; use the ` +
          "certificate for this node's own request.csr",
      )
    }
    const keys = choices.find((each) => isCertifiedBy(each, certificate))
    if (keys) return { root, certificate, keys }
    throw badCertificate(
      'it is for other keys than this node has; run "vouchline renew" and send the CA that request',
    )
  }

  /** Also at a start, which finishes a key change that a crash cut short. */
  async #use({ root, certificate, keys }: Candidate): Promise<void> {
    const { folder, directory } = this.parts
    if (keys !== this.keys) await rename(folder.path('nextKeys'), folder.path('keys'))
    this.keys = keys
    this.own = { certificate, key: { kid: certificate.serial, privateKey: keys.signing } }
    directory.root = root
    directory.add(certificate)
  }
}
