import { parseParameters, splitOutsideQuotes } from '../../protocol/sip/fields.js'
import type { SipRequest, SipResponse } from '../../protocol/sip/message.js'
import { MINUTE_MS, SECOND_MS } from '../../protocol/time.js'
import type { CallEvent } from '../history/call-log.js'
import { PASS_HEADER } from '../screening/onward-step.js'
import type { AudioCall } from '../stages/audio-desk.js'
import { Leg } from './leg.js'
import type { Channel } from './media/channel.js'
import { KeyReader } from './media/keys.js'
import { callerShown, onwardHop } from './onward.js'
import type { DoorParts } from './parts.js'
import type { Incoming } from './sip/agent.js'
import { type Dialog, sdpOf } from './sip/dialog.js'
import { Invitation } from './sip/invitation.js'

/** With no audio either way for this long, and no hold, both BYEs are taken to be lost. */
const DEAD_LINE_MS = 5 * MINUTE_MS
const WATCH_MS = 10 * SECOND_MS

export interface BridgeParts {
  call: AudioCall
  invite: Incoming
  caller: Leg
  /** For the callee's leg. The bridge closes it. */
  channel: Channel
  uri: string
  /** The new call's Call-ID, which is also its pass. */
  token: string
  /** The callee's side has begun to send audio, so the node's own must stop. */
  onAudio(): void
  /** The callee was not reached. */
  onFailure(status: number): void
  onEnd(): void
}

/** Calls the callee, and relays audio and keys between the two legs, as a back-to-back agent. */
export class Bridge {
  readonly #invitation: Invitation
  #answeredMs: number | undefined
  readonly #tag: string
  #callee: Leg | undefined
  #watch: NodeJS.Timeout | undefined
  #isOver = false

  constructor(
    private readonly door: DoorParts,
    private readonly parts: BridgeParts,
  ) {
    const { call, invite, channel, uri, token } = parts
    const { encoding } = invite.request
    this.#tag = door.agent.newTag()
    const { from, headers } = callerShown(invite.request, call, door)
    channel.onPacket = (packet, kind) => {
      parts.onAudio()
      parts.caller.channel.relay(packet, kind)
    }
    this.#invitation = new Invitation(door.agent, {
      ...{ uri, encoding, callId: token, hop: onwardHop(invite, uri, door) },
      from: `${from};tag=${this.#tag}`,
      to: `<${uri}>`,
      headers: [...headers, [PASS_HEADER, token]],
      sdp: channel.describe('offer'),
      onProgress: (response) => void this.#agree(response),
      onAnswer: (dialog, response) => this.#join(dialog, response),
      onFailure: (status) => this.#fail(status),
    })
  }

  /** Ends the callee's leg, whether it rings or talks. */
  close(endedBy?: 'caller'): void {
    this.#end(this.#callee ? { type: 'ended', endedBy } : { type: 'failed', status: 487 })
  }

  #agree(response: SipResponse): string | undefined {
    const sdp = sdpOf(response)
    if (sdp) return this.parts.channel.agree(sdp, 'answer')
    return this.parts.channel.codec ? undefined : 'it has no session description'
  }

  #join(dialog: Dialog, response: SipResponse): void {
    const { caller, channel, onAudio, onEnd } = this.parts
    const { env, settings } = this.door.services
    const callee = new Leg(this.door.agent, dialog, this.#tag, channel)
    this.#callee = callee
    const fault = this.#agree(response)
    if (fault) {
      env.log.error(
        `a caller who passed was cut off, since the callee's answer is unusable: ${fault}`,
      )
      this.#fail(488)
      return
    }
    onAudio()
    connect(caller, callee)
    connect(callee, caller)
    this.#answeredMs = performance.now()
    this.#report({ type: 'answered' })
    callee.onBye = (bye) => {
      this.#end({ type: 'ended', endedBy: 'callee', cause: sipCauseOf(bye) })
      onEnd()
    }
    const startMs = performance.now()
    this.#watch = setInterval(() => {
      const nowMs = performance.now()
      const channels = [caller.channel, channel]
      const isDead = channels.every(
        ({ isOnHold, lastHeardMs = startMs }) => !isOnHold && nowMs - lastHeardMs > DEAD_LINE_MS,
      )
      if (isDead || nowMs - startMs > settings.challenge.maxBridgedMinutes * MINUTE_MS) onEnd()
    }, WATCH_MS)
  }

  #fail(status: number): void {
    this.#end({ type: 'failed', status })
    this.parts.onFailure(status)
  }

  #end(event: Omit<CallEvent, 'callId'>): void {
    if (this.#isOver) return
    this.#isOver = true
    clearInterval(this.#watch)
    this.#invitation.cancel()
    this.#callee?.hangUp()
    this.parts.channel.close()
    const duration = this.#answeredMs && (performance.now() - this.#answeredMs) / SECOND_MS
    this.#report({ ...event, duration })
  }

  /** The proxy may report the same, and then the first word stands. */
  #report(event: Omit<CallEvent, 'callId'>): void {
    this.door.services.audioDesk.passes.take(this.parts.token)
    this.door.recorder.noteEvent({ ...event, callId: this.parts.token })
  }
}

/** Keys go on as they came, or as INFO to an end that takes no telephone events. */
function connect(from: Leg, to: Leg): void {
  const keys = new KeyReader()
  const inform = (key: string): void =>
    to.dialog.send('INFO', {
      headers: [['Content-Type', 'application/dtmf-relay']],
      body: `Signal=${key}\r\nDuration=160\r\n`,
    })
  from.onInfoKey = inform
  from.channel.onPacket = (packet, kind) => {
    const key = kind === 'event' && !to.channel.carriesKeys ? keys.read(packet) : undefined
    if (key) inform(key)
    else to.channel.relay(packet, kind)
  }
}

/** RFC 3326. */
function sipCauseOf({ headers }: SipRequest): number | undefined {
  const cause = (headers.get('reason') ?? [])
    .flatMap((line) => splitOutsideQuotes(line, ',').map(parseParameters))
    .find(({ value }) => value.toUpperCase() === 'SIP')
    ?.parameters.get('cause')
  return /^[1-6]\d\d$/.test(cause ?? '') ? Number(cause) : undefined
}
