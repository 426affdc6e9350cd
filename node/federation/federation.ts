import { EventEmitter } from 'node:events'
import { isDeepStrictEqual } from 'node:util'
import { holdsCrl } from '../../certs/crl.js'
import type { NodeAddress } from '../../protocol/node-address.js'
import { HOUR_MS, MINUTE_MS } from '../../protocol/time.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import { Directory } from './directory.js'
import { type Credentials, Membership } from './membership.js'
import { type Lookup, parsePeerAddress } from './overlay/addresses.js'
import { Overlay, type OverlayParts } from './overlay/overlay.js'
import { Peers } from './overlay/peers.js'
import { OwnRecord } from './own-record.js'
import {
  addressItems,
  CERTIFICATE_LETTER,
  certificateItems,
  recordItems,
} from './replication/directory-items.js'
import { Exchange } from './replication/exchange.js'
import type { ItemKind } from './replication/item.js'
import { Publisher } from './replication/publisher.js'
import { Replica } from './replication/replica.js'
import type { SignedItemKind } from './replication/signed-items.js'
import { Revocations } from './revocations.js'

export interface FederationParts {
  folder: NodeFolder
  settings: Settings
  store: Store
  chores: Chores
  env: Environment
  lookup: Lookup
  /** In place of libp2p, for a simulation. */
  startNetwork?: OverlayParts['startNetwork']
}

export interface JoinOptions {
  /** Addresses of members. One is enough to find the rest. */
  peers?: readonly string[] | undefined
  /** Refuse the certificate unless its CA has this SHA-256 fingerprint. */
  caFingerprint?: string | undefined
}

/** A node's whole part in its federation. `standing` fires when it joins or a CRL arrives. */
export class Federation extends EventEmitter<{ standing: [] }> {
  readonly replica: Replica
  readonly revocations: Revocations
  readonly publisher: Publisher
  readonly peers: Peers
  readonly overlay: Overlay
  readonly record: OwnRecord
  /** Awaited before a join is acknowledged. */
  afterJoin: () => Promise<void> = async () => undefined
  readonly #addressKind: SignedItemKind<NodeAddress>
  readonly #kinds: ItemKind[]
  #joining: Promise<unknown> = Promise.resolve()

  private constructor(
    private readonly parts: FederationParts,
    readonly directory: Directory,
    readonly membership: Membership,
  ) {
    super()
    const { store, env } = parts
    const { now } = env
    const replica = new Replica(store, (serial) => directory.isRevoked(serial), env)
    const revocations = new Revocations(store, directory, replica, env)
    const publisher = new Publisher(replica, membership, now)
    const peers = new Peers(env)
    const recordKind = recordItems(directory, now)
    this.replica = replica
    this.revocations = revocations
    this.publisher = publisher
    this.peers = peers
    this.overlay = new Overlay({ ...parts, membership, directory, revocations, replica, peers })
    this.record = new OwnRecord({
      ...parts,
      directory,
      membership,
      publisher,
      kind: recordKind,
      now,
    })
    this.#addressKind = addressItems(directory, now)
    this.#kinds = [certificateItems(directory, store), this.#addressKind, recordKind]
    revocations.on('changed', () => this.emit('standing'))
  }

  static async open(parts: FederationParts): Promise<Federation> {
    const { now } = parts.env
    const directory = new Directory(now)
    const membership = await Membership.load({
      ...parts,
      domain: parts.settings.domain,
      directory,
      now,
    })
    return new Federation(parts, directory, membership)
  }

  /** Reads what was stored. `kinds` are what other services replicate. */
  async load(kinds: readonly ItemKind[]): Promise<void> {
    this.revocations.load()
    await this.replica.load([...this.#kinds, ...kinds])
    await this.#shareCertificate()
  }

  async start(): Promise<void> {
    const { chores, env } = this.parts
    new Exchange(this.replica, this.revocations, this.peers, chores, env).start(
      this.membership.domain,
    )
    await this.overlay.start()
    await this.#announce()
    // Each process has a replica of its own, so this is not left to the one that leads.
    chores.every(
      HOUR_MS,
      'dropping void items',
      () => chores.mayDropByAge() && this.replica.sweep(),
    )
    const upkeep = chores.every(MINUTE_MS, 'renewing publications', async () => {
      await this.#announce()
      await this.record.renew()
    })
    this.on('standing', upkeep)
  }

  /** Installs a first certificate or a renewed one. A refused one changes nothing. */
  join(pem: string, options: JoinOptions = {}): Promise<void> {
    const joined = this.#joining.then(() => this.#join(pem, options))
    this.#joining = joined.catch(() => undefined)
    return joined
  }

  async #join(pem: string, { peers = [], caFingerprint }: JoinOptions): Promise<void> {
    const { membership } = this
    const seeds = peers.map(parsePeerAddress)
    const candidate = await membership.examine(pem, caFingerprint)
    const old = membership.active
    await membership.adopt(candidate)
    // Other processes of the domain may have stored a list already.
    this.revocations.load()
    await this.#shareCertificate()
    if (holdsCrl(pem)) await this.revocations.offer(pem)
    await this.overlay.refresh()
    // Others would otherwise dial the old peer id until its certificate expires.
    if (old && old.certificate.peerId !== candidate.keys.peerId)
      await this.#publishAddresses([], old)
    await this.#announce()
    await this.record.renew()
    membership.addSeeds(seeds)
    await this.parts.store.commit()
    this.emit('standing')
    await this.afterJoin()
  }

  async #shareCertificate(): Promise<void> {
    const der = this.membership.own?.certificate.der
    if (der) await this.replica.accept(CERTIFICATE_LETTER, der.toString('base64'))
  }

  async #announce(): Promise<void> {
    const { active } = this.membership
    const addrs = this.overlay.announced
    if (!active || addrs.length === 0) return
    const current = this.publisher.current(this.#addressKind, active.certificate.peerId)
    if (current?.kid === active.key.kid && isDeepStrictEqual(current.claims.addrs, addrs)) return
    await this.#publishAddresses(addrs, active)
  }

  async #publishAddresses(addrs: string[], as: Credentials): Promise<void> {
    const lifeMs = as.certificate.notAfterMs - this.parts.env.now()
    await this.publisher.publish(this.#addressKind, { addrs }, { lifeMs, as })
  }
}
