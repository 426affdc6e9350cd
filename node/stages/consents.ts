import { z } from 'zod'
import { ANONYMOUS } from '../../protocol/address.js'
import { quote, VouchlineError } from '../../protocol/errors.js'
import { DAY_MS, isoTime } from '../../protocol/time.js'
import type { Moment } from '../identity/received-call.js'
import { evidenceName } from '../reputation/opinions.js'
import type { Environment } from '../runtime/environment.js'
import type { PersonalData } from '../runtime/personal-data.js'
import { dropStale } from '../runtime/sweep.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import type { ChallengedCall } from './results.js'

export const CONSENT_STATES = ['pending', 'approved', 'refused'] as const
export type ConsentState = (typeof CONSENT_STATES)[number]
export type Answer = Exclude<ConsentState, 'pending'>
/** A callee's answers beyond this many push out the oldest. */
const MOST_ANSWERS = 1000

export const consentView = z.object({
  id: z.string(),
  callee: z.string(),
  /** `anonymous` for a withheld number. */
  caller: z.string(),
  verified: z.boolean(),
  method: z.string(),
  score: z.number(),
  state: z.enum(CONSENT_STATES),
  tries: z.int(),
  askedAt: z.string(),
  lastTriedAt: z.string(),
  expiresAt: z.string(),
})
export type ConsentView = z.infer<typeof consentView>

interface Consent extends ChallengedCall {
  /** That of the verdict that asked. */
  id: string
  method: string
  score: number
  state: ConsentState
  tries: number
  askedMs: number
  triedMs: number
  expiresMs: number
}

type Queue = Record<string, number>

export interface ConsentParts {
  settings: Settings
  store: Store
  env: Environment
}

/** Callers who wait for a callee's word, and the words that callees have given. */
export class Consents implements PersonalData {
  readonly #consents: Table<Consent>
  /** When each of a callee's pending requests expires, by id. Present while the callee has any row. */
  readonly #queues: Table<Queue>

  constructor(private readonly parts: ConsentParts) {
    this.#consents = parts.store.table('consents')
    this.#queues = parts.store.table('consent-queues', { cached: 20_000 })
  }

  /**
   * Anyone can present a number. So an approval of verified calls is not lent to unverified ones,
   * and a refusal of unverified calls is not held against verified ones.
   */
  answerFor(call: ChallengedCall, nowMs: number): Answer | undefined {
    if (!this.#queues.get(call.callee)) return undefined
    const own = this.#live(call, nowMs)?.state
    if (own && own !== 'pending') return own
    const other = this.#live({ ...call, isVerified: !call.isVerified }, nowMs)?.state
    return other === (call.isVerified ? 'approved' : 'refused') ? other : undefined
  }

  /** Gives whether the request is in the callee's queue, which may be full. */
  ask(
    call: ChallengedCall,
    asked: Pick<Consent, 'id' | 'method' | 'score'>,
    { nowMs, isDryRun }: Moment,
  ): boolean {
    const { mostPending, pendingDays } = this.parts.settings.stages.consent
    const { caller, callee, withheld, isVerified } = call
    const earlier = this.#live(call, nowMs)
    if (!earlier && Object.keys(waitingIn(this.#queues.get(callee), nowMs)).length >= mostPending)
      return false
    if (isDryRun) return true
    const consent: Consent = earlier ?? {
      ...{ caller, callee, withheld, isVerified, ...asked },
      state: 'pending',
      tries: 0,
      askedMs: nowMs,
      triedMs: nowMs,
      expiresMs: nowMs + pendingDays * DAY_MS,
    }
    this.#enqueue(consent)
    // The callee may have answered at another process meanwhile.
    this.#consents.update(keyOf(call), (stored) => {
      const latest = stored && stored.expiresMs > nowMs ? stored : consent
      return { ...latest, tries: latest.tries + 1, triedMs: nowMs }
    })
    return true
  }

  /** Newest first. With no callee, everyone's. `before` is the id that the last page ended on. */
  async list(
    callee: string | undefined,
    {
      state,
      before,
      limit,
    }: { state?: ConsentState | undefined; before?: string | undefined; limit: number },
  ): Promise<{ requests: ConsentView[]; next?: string | undefined }> {
    let found: Consent[] = []
    const newest = (): Consent[] =>
      found.sort((one, other) => (one.id < other.id ? 1 : -1)).slice(0, limit + 1)
    for await (const consent of this.#scan(callee)) {
      if ((state && consent.state !== state) || (before && consent.id >= before)) continue
      if (found.push(consent) > 2 * limit + 1) found = newest()
    }
    const requests = newest().map(describe)
    return { requests: requests.slice(0, limit), next: requests[limit] && requests[limit - 1]?.id }
  }

  /** An answer can be changed. With none, the request is forgotten and its caller asked anew. */
  async answer(callee: string | undefined, id: string, state?: Answer): Promise<ConsentView> {
    const { settings, store, env } = this.parts
    let consent: Consent | undefined
    for await (const each of this.#scan(callee)) if (each.id === id) consent = each
    if (!consent) {
      const why = `no consent request has the id ${quote(id)}; "consent list" shows the ids`
      throw new VouchlineError('not-found', why)
    }
    const answers: Consent[] = []
    for await (const each of this.#scan(consent.callee))
      if (each.state !== 'pending' && each.id !== id) answers.push(each)
    answers.sort((one, other) => other.expiresMs - one.expiresMs)
    for (const oldest of answers.slice(MOST_ANSWERS - 1)) this.#delete(oldest)
    const expiresMs = env.now() + settings.stages.consent.keepDays * DAY_MS
    const answered = state ? { ...consent, state, expiresMs } : consent
    if (state) this.#put(answered)
    else this.#delete(consent)
    await store.commit()
    return describe(answered)
  }

  async sweep(nowMs: number): Promise<void> {
    await dropStale(this.#consents, ({ expiresMs }) => expiresMs <= nowMs)
    for await (const callee of this.#queues.keys()) await this.#dropIfUnused(callee)
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const { requests } = await this.list(address, { limit: 2 * MOST_ANSWERS })
    return requests.length > 0 ? { consents: requests } : {}
  }

  async erasePerson(address: string): Promise<number> {
    let erased = 0
    for await (const [, consent] of this.#consents.scan()) {
      if (consent.caller !== address && consent.callee !== address) continue
      this.#delete(consent)
      erased++
    }
    await this.#dropIfUnused(address)
    return erased
  }

  async #dropIfUnused(callee: string): Promise<void> {
    for await (const _ of this.#consents.keys({ prefix: `${callee} `, limit: 1 })) return
    // A request may have come during the look.
    this.#queues.update(callee, (queue) =>
      Object.keys(waitingIn(queue, this.parts.env.now())).length === 0 ? undefined : queue,
    )
  }

  async *#scan(callee: string | undefined): AsyncGenerator<Consent> {
    for await (const [, consent] of this.#consents.scan({ prefix: callee ? `${callee} ` : '' })) {
      if (consent.expiresMs > this.parts.env.now()) yield consent
    }
  }

  #live(call: ChallengedCall, nowMs: number): Consent | undefined {
    const consent = this.#consents.get(keyOf(call))
    return consent && consent.expiresMs > nowMs ? consent : undefined
  }

  #enqueue({ id, callee, state, expiresMs }: Consent, isWaiting = state === 'pending'): void {
    const nowMs = this.parts.env.now()
    this.#queues.update(callee, (queue) => {
      const others = waitingIn(queue, nowMs, id)
      return isWaiting ? { ...others, [id]: expiresMs } : others
    })
  }

  #put(consent: Consent): void {
    this.#enqueue(consent)
    this.#consents.put(keyOf(consent), consent)
  }

  #delete(consent: Consent): void {
    this.#enqueue(consent, false)
    this.#consents.delete(keyOf(consent))
  }
}

function waitingIn(queue: Queue | undefined, nowMs: number, without?: string): Queue {
  const all = Object.entries(queue ?? {})
  return Object.fromEntries(all.filter(([id, expiresMs]) => expiresMs > nowMs && id !== without))
}

function keyOf({ caller, callee, withheld, isVerified }: ChallengedCall): string {
  return `${callee} ${evidenceName(caller, withheld)} ${isVerified ? 'verified' : 'unverified'}`
}

function describe(consent: Consent): ConsentView {
  const { id, callee, method, score, state, tries } = consent
  return {
    id,
    callee,
    caller: consent.withheld ? ANONYMOUS : consent.caller,
    verified: consent.isVerified,
    method,
    score,
    state,
    tries,
    askedAt: isoTime(consent.askedMs),
    lastTriedAt: isoTime(consent.triedMs),
    expiresAt: isoTime(consent.expiresMs),
  }
}
