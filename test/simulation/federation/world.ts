import { Federation } from '../../../node/federation/federation.js'
import { Ledger } from '../../../node/reputation/ledger.js'
import { ratingItems } from '../../../node/reputation/rating-items.js'
import { Chores } from '../../../node/runtime/chores.js'
import { parseSettings } from '../../../node/setup/settings-file.js'
import { NODE_ADDRESS } from '../../../protocol/node-address.js'
import { ORIGIN } from '../../../protocol/scorecard/messages.js'
import { lifetimeFrom, readToken, signTokenSync } from '../../../protocol/signed.js'
import { DAY_MS, toSeconds } from '../../../protocol/time.js'
import { seeded } from '../random.js'
import { Clock } from './clock.js'
import { certify, EPOCH_MS } from './founding.js'
import { LayeredStore, type Rows } from './layered-store.js'
import { Host, Network } from './network.js'

const PORT = 4470
const ignore = () => undefined

/**
 * Members that run the node's own `Federation`: admission, dialler, links, replica and exchange.
 * Only the clock, the sockets and the disk are simulated, and each item is verified once for all.
 */
export class World {
  readonly clock = new Clock()
  readonly network = new Network(this.clock)
  readonly random
  /** What any node logged as an error, or blamed a peer for. There should be none. */
  readonly faults: string[] = []
  members = []
  readonly #opened = new Map()
  readonly #directoryEntries = new Map()

  constructor(
    seed: number,
    private readonly maxPeers: number,
  ) {
    this.random = seeded(seed)
  }

  bytes = (length: number) => Buffer.from(Array.from({ length }, () => this.random.below(256)))
  now = () => EPOCH_MS + this.clock.nowMs

  /** The founders hold each other's certificates and addresses already. The rest know only the seed. */
  async populate(founders: number, joiners: number) {
    const identities = (await certify(founders + joiners, this.bytes)).map((identity, index) => {
      const ip = `10.${index >> 16}.${(index >> 8) & 255}.${index & 255}`
      this.#directoryEntries.set(identity.certificate.der.toString('base64'), identity.certificate)
      return { ...identity, ip, address: `/ip4/${ip}/tcp/${PORT}` }
    })
    const archive = await this.#archive(identities.slice(0, founders))
    const [seed] = identities
    for (const [index, identity] of identities.entries()) {
      const member = await this.#open(identity, index < founders ? archive : new Map())
      member.federation.membership.addSeeds([`${seed.address}/p2p/${seed.peerId}`])
      this.members.push(member)
    }
  }

  /** Starts them evenly over a time. */
  async start(members, withinMs: number) {
    for (const member of members) {
      member.startedMs = this.clock.nowMs
      await member.federation.start()
      await this.clock.run(Math.ceil(withinMs / members.length))
    }
  }

  vanish(member) {
    member.host.isGone = true
    void member.chores.stop()
    this.members = this.members.filter((each) => each !== member)
  }

  /** Publishes a report of an unverified call from a new number. */
  rate({ federation, ratings }) {
    const spam = { caller: `+1303${5e6 + this.random.below(5e6)}`, at: toSeconds(this.now()) }
    return federation.publisher.publish(ratings, { id: this.bytes(16).toString('base64url'), spam })
  }

  /** An origin check. Gives how long its answer took, or undefined where none came. */
  async ask({ federation, numbers }, home) {
    const startMs = this.clock.nowMs
    const [peer] = await Promise.all(federation.overlay.reach(home.domain))
    const call = { caller: `${home.numbers[0]}0100`, callee: `${numbers[0]}0100` }
    const reply = peer && (await federation.peers.askNow(peer, ORIGIN, call))
    return reply && this.clock.nowMs - startMs
  }

  async #archive(founders): Promise<Rows> {
    const { federation, store } = await this.#open(founders[0], new Map())
    for (const { certificate, domain, signing, address } of founders) {
      const lifetime = lifetimeFrom(certificate.notBeforeMs, 365 * DAY_MS)
      const claims = { ...lifetime, iss: domain, seq: certificate.notBeforeMs, addrs: [address] }
      const key = { kid: certificate.serial, privateKey: signing }
      await federation.replica.accept('c', certificate.der.toString('base64'))
      await federation.replica.accept('a', signTokenSync(NODE_ADDRESS, claims, key))
    }
    return store.own
  }

  async #open(identity, shared: Rows) {
    const { domain, ip, files } = identity
    const fault = (details, message) =>
      this.faults.push(`${message}: ${details.err ?? details.fault}`)
    const warn = (details, message) => details.fault && fault(details, message)
    const log = { debug: ignore, info: ignore, warn, error: fault }
    const metrics = { dropped: { inc: ignore }, peerBytes: { inc: ignore } }
    const host = new Host(ip, [this.random.next(), this.random.next()])
    const [store, chores] = [new LayeredStore(shared), new Chores(log)]
    const p2p = `{ listen: "${ip}:${PORT}", maxPeers: ${this.maxPeers} }`
    const federation = await Federation.open({
      folder: { read: async (file) => files[file], path: String },
      settings: parseSettings(`domain: ${domain}\np2p: ${p2p}`, ''),
      store,
      chores,
      env: { now: this.now, random: this.bytes, log, metrics },
      startNetwork: this.network.socketFor(host),
    })
    const { directory, replica, peers } = federation
    const ledger = new Ledger(store, domain)
    const ratings = ratingItems({ directory, ledger, ownDomain: domain, now: this.now })
    const load = replica.load.bind(replica)
    replica.load = (kinds) => load(kinds.map((kind) => this.#checkedOnce(kind, directory)))
    await federation.load([ratings])
    peers.serve(ORIGIN, () => ({ answer: 'unknown' }))
    const member = { ...identity, federation, host, store, chores, ratings, peakLinks: 0 }
    peers.on('up', () => {
      const open = peers.all().filter(({ link }) => link.isOpen)
      member.peakLinks = Math.max(member.peakLinks, open.length)
    })
    return member
  }

  /** A million readings of certificates would take an hour, and all give the same results. */
  #checkedOnce(kind, directory) {
    const entries = this.#directoryEntries
    const open = async (body) => {
      const item = this.#opened.get(body) ?? (await this.clock.hold(kind.open(body)))
      if (item) this.#opened.set(body, item)
      return item?.signer && !directory.certificate(item.signer) ? undefined : item
    }
    const applications = {
      c: (body) => directory.add(entries.get(body)),
      a(body) {
        if (!entries.has(body)) entries.set(body, readToken(NODE_ADDRESS, body))
        const { kid, claims } = entries.get(body)
        directory.setAddresses(directory.certificate(kid).peerId, claims.addrs)
      },
    }
    const add = applications[kind.letter]
    const apply = (body, change) => (add && change > 0 ? add(body) : kind.apply(body, change))
    return { ...kind, open, apply }
  }
}
