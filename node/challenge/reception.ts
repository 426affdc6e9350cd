import { setTimeout as sleep } from 'node:timers/promises'
import { parseUri } from '../../protocol/sip/uri.js'
import type { AudioCall } from '../stages/audio-desk.js'
import { Channel } from './media/channel.js'
import { calleeUri } from './onward.js'
import type { DoorParts } from './parts.js'
import { Session } from './session.js'
import type { Incoming } from './sip/agent.js'
import { sdpOf } from './sip/dialog.js'

/** At a stop, how long callers' sides have to take up a transfer. */
const FAREWELL_MS = 2000
/** The door sends no provisional reply, and a 200 with no Session-Expires sets no timer. */
const MET_BY_DOING_NOTHING = ['100rel', 'timer']

/** Takes the calls that the desk has admitted, within the limits, and turns all others away. */
export class Reception {
  readonly #running = new Set<Session>()
  readonly #bridged = new Set<Session>()
  /** Calls whose port is still being bound. */
  #opening = 0
  #isClosing = false

  constructor(private readonly door: DoorParts) {}

  load(): { running: number; bridged: number } {
    return { running: this.#running.size + this.#opening, bridged: this.#bridged.size }
  }

  take(invite: Incoming): void {
    const { audioDesk, env } = this.door.services
    const call = audioDesk.claim(parseUri(invite.request.uri)?.user ?? '')
    if (!call) {
      this.door.agent.dropped('no-ticket')
      invite.reply({ status: 404 })
      return
    }
    this.#answer(call, invite).catch((err) => {
      env.log.error({ err }, 'a challenge could not be begun')
      invite.reply({ status: 500 })
    })
  }

  async close(): Promise<void> {
    this.#isClosing = true
    const sent = [...this.#running].filter((session) => session.skip('the node was stopping'))
    const isWaiting = (): boolean =>
      this.#opening > 0 || sent.some((each) => this.#bridged.has(each))
    for (const endMs = performance.now() + FAREWELL_MS; isWaiting() && performance.now() < endMs; )
      await sleep(20)
    const all = [...this.#running, ...this.#bridged]
    for (const session of all) session.end()
    // The BYEs must leave before the socket closes.
    if (all.length + sent.length > 0) await sleep(50)
  }

  async #answer(call: AudioCall, invite: Incoming): Promise<void> {
    const { audioDesk, settings, env } = this.door.services
    const { prompts } = audioDesk
    const isFull = this.load().running >= settings.challenge.maxCalls
    if (isFull || !prompts) return this.#excuse(call, invite, 'too many challenges were running')
    const required = invite.request.headers.get('require')?.flatMap((line) => line.split(',')) ?? []
    if (required.some((tag) => !MET_BY_DOING_NOTHING.includes(tag.trim().toLowerCase())))
      return this.#excuse(call, invite, 'the caller requires a SIP extension')
    const tests = audioDesk.testsFor(call.callee)
    if (tests.length === 0) return this.#excuse(call, invite, 'the callee has no code to ask for')

    let isCancelled = false
    invite.onCancel = () => {
      isCancelled = true
      this.door.recorder.noteEnd(call, { result: 'hung-up', detail: 'the caller hung up' })
    }
    this.#opening++
    const channel = await Channel.open(this.door.ports, env).finally(() => this.#opening--)
    if (isCancelled) return channel?.close()
    if (!channel) return this.#excuse(call, invite, 'no port was free for audio')
    const offer = sdpOf(invite.request)
    const unusable = offer && channel.agree(offer, 'offer')
    if (unusable || this.#isClosing) {
      channel.close()
      const why = unusable ? `the caller's offer is unusable: ${unusable}` : 'the node was stopping'
      return this.#excuse(call, invite, why)
    }
    const session: Session = new Session(this.door, {
      ...{ call, invite, channel, prompts, tests },
      onConnect: () => {
        this.#running.delete(session)
        this.#bridged.add(session)
      },
      onEnd: () => {
        this.#running.delete(session)
        this.#bridged.delete(session)
      },
    })
    this.#running.add(session)
  }

  /** No challenge can be run, so the call is sent back to its callee, to ring with a label. */
  async #excuse(call: AudioCall, invite: Incoming, detail: string): Promise<void> {
    const { audioDesk, settings, env } = this.door.services
    const uri = calleeUri(call, settings, this.door.sipDoor)
    audioDesk.excuse(call)
    this.door.recorder.noteEnd(call, { result: 'skipped', detail })
    env.log.debug({ id: call.id, why: detail }, 'a call was not challenged')
    await audioDesk.spreadPasses()
    invite.reply({ status: 302, headers: { Contact: `<${uri}>` } })
  }
}
