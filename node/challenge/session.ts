import { SECOND_MS } from '../../protocol/time.js'
import type { ChallengeNote } from '../history/call-log.js'
import { SIP_TIMERS } from '../sip/transactions.js'
import type { AudioCall } from '../stages/audio-desk.js'
import type { Prompts } from '../stages/audio-prompts.js'
import type { AudioTest } from '../stages/audio-settings.js'
import { Connection } from './connection.js'
import { Ear } from './exam/ear.js'
import { examine, type Grade } from './exam/exam.js'
import { say } from './exam/sounds.js'
import { Leg } from './leg.js'
import type { Channel } from './media/channel.js'
import { decode } from './media/g711.js'
import { KeyReader } from './media/keys.js'
import type { DoorParts } from './parts.js'
import { Player } from './player.js'
import type { Incoming } from './sip/agent.js'
import { Dialog } from './sip/dialog.js'
import type { HeaderLines } from './sip/requester.js'

export interface SessionParts {
  call: AudioCall
  invite: Incoming
  channel: Channel
  prompts: Prompts
  tests: AudioTest[]
  /** It has stopped being a challenge, and is a call to the callee. */
  onConnect(): void
  onEnd(): void
}

/** One answered caller, from the greeting until they hang up or are hung up on. */
export class Session {
  readonly #caller: Leg
  readonly #player: Player
  readonly #limits: NodeJS.Timeout[]
  /** Only while the tests run. */
  #ear: Ear | undefined
  #state: 'answered' | 'testing' | 'graded' | 'ended' = 'answered'
  #connection: Connection | undefined

  constructor(
    private readonly door: DoorParts,
    private readonly parts: SessionParts,
  ) {
    const { agent, metronome, services } = door
    const { invite, channel } = parts
    const keys = new KeyReader()
    this.#caller = new Leg(agent, Dialog.answering(agent, invite), invite.toTag, channel)
    this.#player = new Player(metronome, (frame) => {
      this.#ear?.notePlayed(frame)
      channel.play(frame)
    })
    this.#caller.onConfirmed = (fault) => {
      if (fault && this.#state === 'answered')
        this.skip(`the caller's answer is unusable: ${fault}`)
      else this.#begin()
    }
    this.#caller.onInfoKey = (key) => this.#ear?.press(key, 'info')
    this.#caller.onBye = () => {
      this.#settle({ result: 'hung-up', detail: 'the caller hung up' })
      this.#connection?.close('caller')
      this.end()
    }
    channel.onPacket = (packet, kind) => {
      // Audio shows that the 200 has arrived, so a lost ACK need not keep the caller waiting.
      this.#begin()
      const key = kind === 'event' ? keys.read(packet) : undefined
      if (key) this.#ear?.press(key, 'event')
      if (kind !== 'event') this.#ear?.hear(decode(kind, packet.payload), packet)
    }
    this.#limits = [
      setTimeout(() => this.#timeUp(), services.settings.challenge.maxSeconds * SECOND_MS),
      setTimeout(() => this.#state === 'answered' && this.#timeUp(), SIP_TIMERS.lifeMs),
    ]
    door.recorder.note(parts.call, { result: 'running', detail: 'the call was answered' })
    this.#caller.accept(invite)
  }

  /** Gives the tests up, and asks the caller's side to call the callee. Gives whether it did. */
  skip(detail: string): boolean {
    const note = { result: 'skipped', detail } as const
    if (!this.#settle(note)) return false
    this.door.services.audioDesk.excuse(this.parts.call)
    this.#guard(this.#connect(note).refer(false))
    return true
  }

  end(headers?: HeaderLines): void {
    if (this.#state === 'ended') return
    this.#state = 'ended'
    for (const limit of this.#limits) clearTimeout(limit)
    this.#player.stop()
    this.#caller.hangUp(headers)
    this.parts.onEnd()
    this.#connection?.close()
  }

  #begin(): void {
    if (this.#state !== 'answered') return
    this.#state = 'testing'
    const { audioDesk, env } = this.door.services
    const { call, prompts, tests } = this.parts
    this.#ear = new Ear()
    const exam = examine({
      tests,
      ear: this.#ear,
      prompts,
      draw: (limit) => env.random(6).readUIntBE(0, 6) % limit,
      isCode: (guess) =>
        audioDesk.codes.isRight(call.callee, guess).catch((err) => {
          env.log.error({ err }, 'a code could not be checked')
          return false
        }),
    })
    this.#guard(this.#player.play(exam).then((grade) => grade && this.#conclude(grade)))
  }

  async #conclude(grade: Grade): Promise<void> {
    const { result, detail } = grade
    const { call, prompts } = this.parts
    const note = { result, detail }
    if (!this.#settle(note)) return
    this.door.recorder.remember(call, grade)
    const { unanswered, connect } = this.door.services.settings.challenge
    if (
      result === 'passed' ||
      call.mustRing ||
      (result === 'unanswered' && unanswered === 'ring')
    ) {
      const connection = this.#connect(note)
      return connect === 'refer' ? connection.refer(true) : connection.bridge()
    }
    await this.#player.play(say(prompts.goodbye))
    this.end()
  }

  #timeUp(): void {
    const detail = 'the time for the challenge ran out'
    if (this.#state === 'testing') {
      this.#guard(this.#conclude({ result: 'unanswered', test: 'sum', detail }))
      return
    }
    this.#settle({ result: 'hung-up', detail: "the caller's side never confirmed the call" })
    this.end()
  }

  #connect(note: ChallengeNote): Connection {
    const { call, invite, prompts, onConnect } = this.parts
    onConnect()
    const end = (headers?: HeaderLines): void => this.end(headers)
    const [caller, player] = [this.#caller, this.#player]
    this.#connection = new Connection(this.door, {
      call,
      note,
      invite,
      caller,
      player,
      prompts,
      end,
    })
    return this.#connection
  }

  /** Records how the challenge ended. Gives false if that is already known. */
  #settle(note: ChallengeNote): boolean {
    if (this.#state === 'graded' || this.#state === 'ended') return false
    this.#state = 'graded'
    this.#ear = undefined
    for (const limit of this.#limits) clearTimeout(limit)
    this.#player.stop()
    this.door.recorder.noteEnd(this.parts.call, note)
    return true
  }

  #guard(work: Promise<unknown>): void {
    work.catch((err) => {
      this.door.services.env.log.error({ err }, 'a challenge failed')
      if (!this.skip('an internal error, which is in the log')) this.end()
    })
  }
}
