import { readParty } from '../../protocol/address.js'
import { attempt } from '../../protocol/errors.js'
import type { SipRequest } from '../../protocol/sip/message.js'
import { formatReply, udpReplyPort } from '../../protocol/sip/reply.js'
import type { Environment } from '../runtime/environment.js'
import type { Shedder } from '../screening/shedder.js'
import type { Emergencies } from '../subscribers/emergency.js'
import type { Sender } from './transport.js'
import { type Door, replyFor } from './verdict-reply.js'

const CAPITAL_A = 0x41

export interface SheddingParts {
  shedder: Shedder
  emergencies: Emergencies
  env: Environment
}

/** Answers for a door in an overload, as a stateless server does (RFC 3261 §8.2.7). */
export class SipShedding {
  readonly #tag: string
  readonly #tagBytes: Buffer
  #hasShed = false

  constructor(
    private readonly parts: SheddingParts,
    private readonly door: Door,
  ) {
    this.#tag = `shed${parts.env.random(4).toString('hex')}`
    this.#tagBytes = Buffer.from(this.#tag)
  }

  /** Gives false for a call that must be screened all the same. */
  pass(request: SipRequest, sender: Sender): boolean {
    const { direction, settings } = this.door
    const side = direction === 'inbound' ? 'ours' : 'theirs'
    const callee = attempt(() => readParty(request.uri, settings, side))?.address
    if (callee === undefined || this.parts.emergencies.isService(callee)) return false
    this.#hasShed = true
    const id = this.parts.shedder.note(sender.isReliable ? 'tcp' : 'udp')
    const verdict = {
      id,
      action: 'allow',
      score: 0,
      callee,
      headers: {},
      unchecked: 'overload',
    } as const
    const reply = formatReply(request, sender, this.#tag, replyFor(verdict, request.uri, this.door))
    sender.send(reply, udpReplyPort(request.via) ?? sender.port)
    return true
  }

  /** Whether a message acknowledges such an answer, and so need not be read. */
  isItsAck(bytes: Buffer): boolean {
    return this.#hasShed && bytes[0] === CAPITAL_A && bytes.includes(this.#tagBytes)
  }
}
