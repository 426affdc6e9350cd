import { LRUCache } from 'lru-cache'
import { covers } from '../../protocol/address.js'
import { CALL_PROOF } from '../../protocol/scorecard/call-proof.js'
import { MOST_CANVASSED, ORIGIN, type OriginAnswer } from '../../protocol/scorecard/messages.js'
import type { Siblings } from '../cluster/siblings.js'
import { type Canvass, witnessFor } from '../cluster/witness.js'
import type { Member } from '../federation/directory.js'
import type { Federation } from '../federation/federation.js'
import { holding } from '../runtime/cache-size.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import { type PlacedCalls, UNKNOWN } from './placed-calls.js'
import type { Moment, ReceivedCall } from './received-call.js'

export type OriginFact =
  | { answer: 'placed'; scorecard: string; proof: string }
  | { answer: 'unknown' }
  /** Only a domain that signs all its calls can prove, by a denial, that a call is spoofed. */
  | { answer: 'denied'; isSpoofed: boolean }

interface Question extends Canvass {
  caller: string
  callee: string
  peek?: boolean | undefined
}

export interface OriginParts {
  settings: Settings
  store: Store
  siblings: Siblings
  federation: Federation
  placedCalls: PlacedCalls
}

/** Asks a caller's home node whether it placed a call, and answers the same question for others. */
export class OriginCheck {
  /** So that a fork or retransmission shares the one confirmation that its call can get. */
  readonly #asked = new LRUCache<string, Promise<OriginAnswer | undefined>>({
    ...holding(20_000),
    ttl: CALL_PROOF.longestLifeMs,
  })

  constructor(private readonly parts: OriginParts) {}

  start(): void {
    const { peers, directory } = this.parts.federation
    peers.serve(ORIGIN, (question, peer) => {
      const { callee } = question
      // Anyone else would learn whom this domain's subscribers call.
      const asker = directory.certificateOfPeer(peer.id)
      const isCallees =
        asker && covers(asker, callee) && !directory.isPortedOut(asker.domain, callee)
      return isCallees ? this.#answer(question) : UNKNOWN
    })
  }

  /** Others' answers stay, since their calls' forks could not get a second one. */
  forget(address: string): void {
    this.#asked.purgeStale()
    const theirs = [...this.#asked.keys()].filter((key) => key.split(' ').includes(address))
    for (const key of theirs) this.#asked.delete(key)
  }

  /** Undefined, with a gap, where the home node did not answer. A peek uses nothing up. */
  async ask(
    call: ReceivedCall,
    home: Member,
    moment: Moment,
    isPeek: boolean,
  ): Promise<OriginFact | undefined> {
    const key = call.callId && !isPeek ? `${call.caller} ${call.callee} ${call.callId}` : undefined
    const asking = (key && this.#asked.get(key)) || this.#askHome(call, home.domain, isPeek)
    if (key) this.#asked.set(key, asking, { noUpdateTTL: true })
    const reply = await moment.wait(
      'origin',
      asking.then((answer) => answer ?? ('silent' as const)),
    )
    if (reply === 'silent') moment.miss('origin', `${home.domain} cannot be reached`)
    if (!reply || reply === 'silent') return undefined

    const { answer, scorecard, proof } = reply
    if (answer === 'placed' && scorecard && proof) return { answer, scorecard, proof }
    if (answer !== 'denied') return { answer: 'unknown' }
    return { answer, isSpoofed: home.record?.signsAllCalls ?? false }
  }

  /** A domain with several nodes has denied a call only when every one of them has. */
  async #askHome(
    { caller, callee }: ReceivedCall,
    domain: string,
    peek: boolean,
  ): Promise<OriginAnswer | undefined> {
    const { directory, membership, overlay, peers } = this.parts.federation
    const peerIds = directory.nodesOf(domain)
    const own = membership.keys.peerId
    const nodes = peerIds.slice(0, MOST_CANVASSED)
    const away = nodes.filter((peerId) => peerId !== own && !peers.get(peerId))
    const question = { caller, callee, peek, ...(nodes.length > 1 && { nodes, away }) }
    const asking = overlay.reach(domain).map(async (linking, index) => {
      if (peerIds[index] === own) return this.#answer(question)
      const peer = await linking
      return peer && peers.askNow(peer, ORIGIN, question)
    })
    // A confirmation must not wait for a node that is slow or gone.
    return new Promise((resolve, reject) => {
      for (const each of asking)
        each.then((reply) => reply?.answer === 'placed' && resolve(reply), reject)
      Promise.all(asking).then((replies) => resolve(commonAnswer(replies)), reject)
    })
  }

  #answer(question: Question): OriginAnswer {
    const { caller, callee, peek = false } = question
    const { settings, federation, placedCalls } = this.parts
    const isOurs =
      covers(settings, caller) && !federation.directory.isPortedOut(settings.domain, caller)
    return isOurs
      ? placedCalls.answer(caller, callee, peek, witnessFor(question, this.parts))
      : UNKNOWN
  }
}

function commonAnswer(replies: (OriginAnswer | undefined)[]): OriginAnswer | undefined {
  if (replies.includes(undefined)) return undefined
  return replies.find((reply) => reply?.answer !== 'denied') ?? replies[0]
}
