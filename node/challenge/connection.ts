import type { ChallengeNote } from '../history/call-log.js'
import { PASS_HEADER } from '../screening/onward-step.js'
import type { AudioCall } from '../stages/audio-desk.js'
import type { Prompts } from '../stages/audio-prompts.js'
import { Bridge } from './bridge.js'
import { busy, type Performance, ringing, say } from './exam/sounds.js'
import type { Leg } from './leg.js'
import { Channel } from './media/channel.js'
import { calleeUri } from './onward.js'
import type { DoorParts } from './parts.js'
import type { Player } from './player.js'
import type { Incoming } from './sip/agent.js'
import type { HeaderLines } from './sip/requester.js'
import { transfer } from './transfer.js'

const BUSY = [486, 600]
/** A caller learns from these that the callee or a filter has judged them. */
const PRIVATE = [603, 607, 608]

export interface ConnectionParts {
  call: AudioCall
  note: ChallengeNote
  invite: Incoming
  caller: Leg
  player: Player
  prompts: Prompts
  /** Hangs up on the caller. */
  end(headers?: HeaderLines): void
}

/** Takes a caller from the challenge to the callee. */
export class Connection {
  readonly #uri: string
  #bridge: Bridge | undefined
  #stopTransfer: (() => void) | undefined
  #isClosed = false

  constructor(
    private readonly door: DoorParts,
    private readonly parts: ConnectionParts,
  ) {
    this.#uri = calleeUri(parts.call, door.services.settings, door.sipDoor)
  }

  async bridge(): Promise<void> {
    const { call, invite, caller, player, prompts, end } = this.parts
    const { env, audioDesk } = this.door.services
    const channel = await Channel.open(this.door.ports, env, caller.channel.codec)
    if (this.#isClosed) return channel?.close()
    if (!channel) {
      env.log.error(
        'a caller who passed was cut off, since no port is free; widen challenge.mediaPorts',
      )
      return this.#fail(503)
    }
    const token = this.#issuePass(false)
    this.#noteOnward(token)
    await audioDesk.spreadPasses()
    if (this.#isClosed) return channel.close()
    this.#bridge = new Bridge(this.door, {
      ...{ call, invite, caller, channel, token, uri: this.#uri },
      onAudio: () => player.stop(),
      onFailure: (status) => void this.#fail(status),
      onEnd: () => end(),
    })
    await player.play(holdOn(prompts))
  }

  /** Where the caller's side will not or cannot call the callee, the node does, if it may. */
  async refer(mayBridge: boolean): Promise<void> {
    const { caller, player, prompts, end } = this.parts
    const { audioDesk } = this.door.services
    const token = this.#issuePass(true)
    const uri = `${this.#uri};${PASS_HEADER.toLowerCase()}=${token}`
    void player.play(holdOn(prompts))
    await audioDesk.spreadPasses()
    if (this.#isClosed) return
    this.#stopTransfer = transfer(this.door.agent, caller, uri, async (result) => {
      // A pass that was used at another process must not ring the callee a second time.
      if (result !== 'done') await audioDesk.spreadPasses()
      const isUnused = audioDesk.passes.take(token) !== undefined
      if (result !== 'done' && isUnused && mayBridge) void this.bridge()
      else end()
    })
  }

  close(endedBy?: 'caller'): void {
    this.#isClosed = true
    this.#stopTransfer?.()
    this.#bridge?.close(endedBy)
  }

  #issuePass(isHeldByCaller: boolean): string {
    const { call, note } = this.parts
    const onUse = isHeldByCaller ? (callId?: string) => this.#noteOnward(callId) : undefined
    const hasPassed = note.result === 'passed'
    return this.door.services.audioDesk.passes.issue({ call, hasPassed, isHeldByCaller, onUse })
  }

  #noteOnward(onwardCallId: string | undefined): void {
    const { call, note } = this.parts
    this.door.recorder.note(call, { ...note, onwardCallId })
  }

  async #fail(status: number): Promise<void> {
    const { player, prompts, end } = this.parts
    if ([401, 403, 407, 408].includes(status)) {
      const cure = 'the proxy must take calls from the challenge address; see docs/challenges.md'
      this.door.services.env.log.warn(
        { status },
        `a challenged call did not reach its callee: ${cure}`,
      )
    }
    await player.play<unknown>(BUSY.includes(status) ? busy() : say(prompts.unreachable))
    end([['Reason', `SIP;cause=${PRIVATE.includes(status) ? 603 : status}`]])
  }
}

function* holdOn(prompts: Prompts): Performance {
  yield* say(prompts.passed)
  yield* ringing()
}
