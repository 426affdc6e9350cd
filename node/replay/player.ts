import { SECOND_MS } from '../../protocol/time.js'
import { rings, type Verdict } from '../../protocol/verdict.js'
import type { CallEvent } from '../history/call-log.js'
import type { CallRow } from '../history/records/call-row.js'
import { openServices, type Services } from '../services.js'
import type { NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import { Agenda } from './agenda.js'

/** Records say when a call began and how long its talk was, but rarely how long it rang. */
const RINGING_MS = { answered: 5 * SECOND_MS, unanswered: 20 * SECOND_MS, refused: SECOND_MS }
const UNANSWERED = [408, 480, 487]

interface Ending {
  dueMs: number
  id: string
  callId: string
  row: CallRow
}

/**
 * Screens past calls on a clock of their own. Each is decided before its outcome is known, and
 * one that is stopped has no outcome. The services are never started, so they join no overlay.
 */
export class Player {
  readonly #endings = new Agenda<Ending>()
  #played = 0

  private constructor(
    readonly services: Services,
    private readonly clock: { nowMs: number },
  ) {}

  /** Only the keys and the admin token are read from the folder. */
  static async open(folder: NodeFolder, settings: Settings, store: Store): Promise<Player> {
    const clock = { nowMs: Date.now() }
    const offline = (): Promise<never> => Promise.reject(new Error('a replay contacts nobody'))
    const surroundings = {
      now: () => clock.nowMs,
      lookup: offline,
      fetch: offline,
      resolve: offline,
    }
    const services = await openServices(folder, settings, surroundings, store)
    services.audioDesk.simulate()
    return new Player(services, clock)
  }

  /** Takes calls in time order. */
  async play(row: CallRow): Promise<Verdict> {
    const { callReader, screener } = this.services
    await this.advanceTo(row.timeMs)
    const callId = `${++this.#played}`
    const request = { from: row.caller, to: row.callee, source: row.source, callId }
    const verdict = await screener.screen(callReader.fromRequest(request, row.direction))
    if (rings(verdict.action))
      this.#endings.add({ dueMs: row.timeMs + lengthMs(row), id: verdict.id, callId, row })
    return verdict
  }

  /** Ends the calls that were over before this time. */
  async advanceTo(timeMs: number): Promise<void> {
    const { feedback, callLog } = this.services
    for (let end = this.#endings.takeBefore(timeMs); end; end = this.#endings.takeBefore(timeMs)) {
      const { dueMs, id, callId, row } = end
      this.clock.nowMs = dueMs
      if (row.status !== undefined) await feedback.noteEvent(eventOf(row, callId))
      const call = row.report && row.direction === 'inbound' ? callLog.get(id) : undefined
      if (call) await feedback.report(call, row.report === 'spam')
    }
    this.clock.nowMs = timeMs
  }

  close(): Promise<void> {
    return this.services.stop()
  }
}

function lengthMs({ status = 0, durationSeconds }: CallRow): number {
  if (status === 200) return RINGING_MS.answered + durationSeconds * SECOND_MS
  return UNANSWERED.includes(status) ? RINGING_MS.unanswered : RINGING_MS.refused
}

function eventOf(row: CallRow, callId: string): CallEvent {
  const { status, durationSeconds: duration, endedBy, isVoicemail: voicemail } = row
  const nothing = { callId, duration: undefined, status: undefined }
  if (status !== 200) return { ...nothing, type: 'failed', status }
  if (row.isEndUnknown) return { ...nothing, type: 'answered' }
  return { ...nothing, type: 'ended', duration, endedBy, voicemail }
}
