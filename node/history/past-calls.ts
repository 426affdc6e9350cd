import { setImmediate as turn } from 'node:timers/promises'
import { z } from 'zod'
import { ANONYMOUS, covers, isCanonical } from '../../protocol/address.js'
import { digest } from '../../protocol/digest.js'
import { CLOCK_SKEW_MS, DAY_MS, MINUTE_MS, toSeconds } from '../../protocol/time.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import { LONG_TALK_SECONDS } from '../social/acquaintances.js'
import type { Social } from '../social/social.js'
import { type Store, type Table, timeKey } from '../store/store.js'
import type { Emergencies } from '../subscribers/emergency.js'
import type { Behaviour } from './behaviour/behaviour.js'
import { DIRECTIONS } from './call-log.js'
import type { CallRow } from './records/call-row.js'

/** With the longest addresses, as many still fit in a request. */
export const MOST_PAST_CALLS = 300
/** A few milliseconds of work, after which live calls get their turn. */
const CALLS_PER_TURN = 25
const MARK_LENGTH = 7
/** By then a call has faded from the profiles, so learning it again does no harm. */
const MARKS_KEPT_MS = 365 * DAY_MS

const address = z
  .string()
  .refine(
    (text) => isCanonical(text) || /^urn:service:[a-z\d.-]{1,128}$/.test(text),
    'write +E164 or user@domain',
  )

export const pastCall = z.object({
  timeMs: z.int().min(0),
  direction: z.enum(DIRECTIONS),
  caller: address,
  callee: address,
  source: z.string().max(255).optional(),
  status: z.int().min(100).max(699).optional(),
  durationSeconds: z
    .number()
    .min(0)
    .max(toSeconds(30 * DAY_MS))
    .default(0),
  isEndUnknown: z.boolean().optional(),
  endedBy: z.enum(['caller', 'callee']).optional(),
  isVoicemail: z.boolean().default(false),
  report: z.enum(['spam', 'wanted']).optional(),
})
export type PastCall = z.infer<typeof pastCall>

export const lesson = z.object({
  learnt: z.int(),
  /** Learnt before, and so left out. */
  duplicates: z.int(),
  /** Later than this node's clock, and so left out. */
  future: z.int(),
  /** Of those learnt, how many are older than `behaviour.keepDays`, and so count for little. */
  old: z.int(),
})
export type Lesson = z.infer<typeof lesson>

interface Parts {
  settings: Settings
  store: Store
  env: Environment
  chores: Chores
  emergencies: Emergencies
  behaviour: Behaviour
  social: Social
}

/** Seeds the node's history with calls that it did not screen. Nothing of them reaches a peer. */
export class PastCalls {
  /** By minute, a short digest of each call that was learnt. */
  readonly #marks: Table<{ learntMs: number; marks: string }>

  constructor(private readonly parts: Parts) {
    this.#marks = parts.store.table('learnt-calls', { cached: 16 })
  }

  start(): void {
    this.parts.chores.sweep(DAY_MS, 'dropping the marks of learnt calls', () => this.sweep())
  }

  /** Takes calls in time order. */
  async learn(calls: readonly PastCall[]): Promise<Lesson> {
    const { store, env, settings } = this.parts
    const oldestMs = env.now() - settings.behaviour.keepDays * DAY_MS
    const counts = { learnt: 0, duplicates: 0, future: 0, old: 0 }
    for (const [index, call] of calls.entries()) {
      if (index % CALLS_PER_TURN === 0) await turn()
      if (call.timeMs > env.now() + CLOCK_SKEW_MS) counts.future++
      else if (!this.#mark(call)) counts.duplicates++
      else {
        counts.learnt++
        if (call.timeMs < oldestMs) counts.old++
        this.#take({
          source: undefined,
          status: undefined,
          endedBy: undefined,
          report: undefined,
          row: 0,
          ...call,
        })
      }
    }
    await store.commit()
    return counts
  }

  async sweep(): Promise<void> {
    const oldestMs = this.parts.env.now() - MARKS_KEPT_MS
    for await (const [key, { learntMs }] of this.#marks.scan()) {
      if (learntMs < oldestMs) this.#marks.delete(key)
    }
  }

  /** Gives whether the call is new. Its outcome is no part of it, as a later export may know more. */
  #mark({ timeMs, caller, callee }: PastCall): boolean {
    const key = timeKey(timeMs - (timeMs % MINUTE_MS))
    const mark = `${digest(`${toSeconds(timeMs)} ${caller} ${callee}`).slice(0, MARK_LENGTH)} `
    if (this.#marks.get(key)?.marks.includes(mark)) return false
    const learntMs = this.parts.env.now()
    this.#marks.update(key, (old) => ({ learntMs, marks: (old?.marks ?? '') + mark }))
    return true
  }

  #take(call: CallRow): void {
    const { behaviour, social, settings, emergencies } = this.parts
    const { acquaintances } = social
    const { caller, callee, timeMs: sinceMs } = call
    if (emergencies.isService(callee)) return
    behaviour.learn(call)
    if (caller === ANONYMOUS || callee === ANONYMOUS) return
    if (call.direction === 'outbound') {
      if (covers(settings, caller)) acquaintances.learn(caller, callee, { how: 'called', sinceMs })
    } else if (call.report === 'spam') acquaintances.doubt(callee, caller, false)
    else if (!call.isVoicemail && call.durationSeconds >= LONG_TALK_SECONDS) {
      acquaintances.learn(callee, caller, { how: 'talked', sinceMs })
    }
  }
}
