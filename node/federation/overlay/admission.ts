import {
  dateFault,
  type MemberCertificate,
  readCertificate,
} from '../../../certs/member-certificate.js'
import { attempt, quote, VouchlineError } from '../../../protocol/errors.js'
import { type Greeting, HELLO, type Refusal } from '../../../protocol/peer-messages.js'
import { conform } from '../../../protocol/schema.js'
import type { Environment } from '../../runtime/environment.js'
import type { Directory } from '../directory.js'
import type { Membership } from '../membership.js'
import { ADDRESS_LETTER, CERTIFICATE_LETTER } from '../replication/directory-items.js'
import type { Replica } from '../replication/replica.js'
import type { Revocations } from '../revocations.js'
import type { Incoming, Link } from './link.js'
import type { Peer, Peers } from './peers.js'
import { rankOf } from './ranking.js'
import type { Room } from './room.js'

export const HELLO_TIMEOUT_MS = 10_000
/** The peer may start talking while this side is still storing its certificate. */
const MOST_EARLY_MESSAGES = 64

const EXPLANATIONS: Record<Refusal, string> = {
  'not-joined': 'the node that was dialled is not a member',
  lapsed: "the dialled node's own certificate is revoked or has expired",
  foreign: "the certificate is not from this federation's CA",
  'wrong-peer': 'the certificate is for another peer id',
  outdated: 'the certificate has expired, or a clock is wrong',
  revoked: 'the certificate is revoked',
  full: 'it has no room for another link',
}

export interface AdmissionParts {
  membership: Membership
  directory: Directory
  revocations: Revocations
  replica: Replica
  peers: Peers
  env: Environment
}

/** The first exchange on a link: each side shows a certificate for the peer id that Noise proved. */
export class Admission {
  readonly #boot: string

  constructor(
    private readonly parts: AdmissionParts,
    private readonly room: Room,
  ) {
    this.#boot = parts.env.random(12).toString('hex')
  }

  /** The dialling side. Throws an error that says why the two cannot link. */
  async greet(link: Link, isForQueries: boolean): Promise<void> {
    const early = holdMessages(link)
    const urgent = isForQueries || this.parts.peers.all().length === 0
    const own = { ...this.#greeting(), urgent }
    const reply = conform(HELLO.reply, await link.request(HELLO.name, own, HELLO_TIMEOUT_MS))
    if ('refused' in reply) {
      // This is how a revoked node learns that it is.
      if (reply.crl !== undefined) await this.parts.revocations.offer(reply.crl)
      const why = Object.entries(EXPLANATIONS).find(([word]) => word === reply.refused)?.[1]
      const code = reply.refused === 'full' ? 'busy' : 'forbidden'
      throw new VouchlineError(code, `it refused this node: ${why ?? quote(reply.refused)}`)
    }
    const judged = this.#judge(reply, link)
    if (typeof judged === 'string') {
      throw new VouchlineError('forbidden', `this node refused it: ${EXPLANATIONS[judged]}`)
    }
    const peer = { ...(await this.#meet(link, judged, reply)), isForQueries }
    if (!this.room.makeFor(peer, 'own')) throw new Error('this node has no room for another link')
    this.#admit(peer, judged, early)
  }

  /** The side that was dialled. */
  async receive(link: Link, hello: Incoming): Promise<void> {
    const early = holdMessages(link)
    const greeting =
      hello.method === HELLO.name ? HELLO.request.safeParse(hello.body).data : undefined
    if (!greeting) {
      this.parts.env.metrics.dropped.inc({ door: 'peer', reason: 'not-admitted' })
      return link.abort()
    }
    const judged = this.#judge(greeting, link)
    if (typeof judged === 'string') {
      // Whichever of the two is revoked, the other may not have heard.
      const crl =
        judged === 'revoked' || judged === 'lapsed' ? this.parts.directory.crl?.pem : undefined
      hello.reply({ body: { refused: judged, crl } })
      return link.dismiss()
    }
    const peer = await this.#meet(link, judged, greeting)
    // A stranger is joining, whether or not its release knows how to say so.
    const claim = greeting.urgent || peer.wasStranger ? 'urgent' : 'standing'
    if (!this.room.makeFor(peer, claim)) {
      this.parts.env.metrics.dropped.inc({ door: 'peer', reason: 'full' })
      hello.reply({ body: { refused: 'full' } })
      return link.dismiss()
    }
    hello.reply({ body: this.#greeting() })
    this.#admit(peer, judged, early)
  }

  #greeting(): Greeting {
    const { certificate } = this.parts.membership.require()
    return {
      certificate: certificate.der.toString('base64'),
      boot: this.#boot,
      address: this.#addressOf(certificate),
    }
  }

  #judge(greeting: Greeting, link: Link): MemberCertificate | Refusal {
    const judged = this.#check(greeting, link.peerId)
    if (typeof judged === 'string') {
      this.parts.env.metrics.dropped.inc({ door: 'peer', reason: judged })
    }
    return judged
  }

  #check(greeting: Greeting, peerId: string): MemberCertificate | Refusal {
    const { membership, directory, env } = this.parts
    const { root } = directory
    if (!root) return 'not-joined'
    const der = Buffer.from(greeting.certificate, 'base64')
    // Reading a certificate is a large part of a link's cost, and a query may be waiting.
    const known = directory.certificateOfPeer(peerId)
    const certificate = known?.der.equals(der) ? known : attempt(() => readCertificate(der, root))
    if (!certificate) return 'foreign'
    if (certificate.peerId !== peerId) return 'wrong-peer'
    if (directory.isRevoked(certificate.serial)) return 'revoked'
    if (dateFault(certificate, env.now())) return 'outdated'
    return membership.active ? certificate : 'lapsed'
  }

  /** Stores what the greeting tells. */
  async #meet(link: Link, certificate: MemberCertificate, greeting: Greeting): Promise<Peer> {
    const { directory, replica, membership, env } = this.parts
    const [{ serial, der, domain, peerId: id }, { address, boot }] = [certificate, greeting]
    const wasStranger = !directory.certificate(serial)
    if (wasStranger) await replica.accept(CERTIFICATE_LETTER, der.toString('base64'))
    // A bad one is met again in catching up, where its sender is blamed for it.
    if (address !== undefined && address !== this.#addressOf(certificate))
      await replica.accept(ADDRESS_LETTER, address).catch(() => undefined)
    const rank = rankOf(membership.keys.peerId, id)
    return { id, domain, boot, link, sinceMs: env.now(), rank, wasStranger, isForQueries: false }
  }

  #addressOf({ domain, peerId }: MemberCertificate): string | undefined {
    const { replica } = this.parts
    const held = replica.held(ADDRESS_LETTER, domain, peerId)
    return held && replica.body(held.id)
  }

  #admit(peer: Peer, certificate: MemberCertificate, early: Incoming[]): void {
    const { peers, directory, membership } = this.parts
    const { link } = peer
    if (!link.isOpen || directory.faultOf(certificate)) {
      link.abort()
      return
    }
    peers.add(peer, membership.keys.peerId)
    for (const incoming of early) link.onMessage(incoming)
  }
}

function holdMessages(link: Link): Incoming[] {
  const held: Incoming[] = []
  link.onMessage = (incoming) => {
    if (held.push(incoming) > MOST_EARLY_MESSAGES) link.abort()
  }
  return held
}
