import { ANONYMOUS, isNumber } from '../../protocol/address.js'
import type { SipHeaders } from '../../protocol/sip/headers.js'
import { HOUR_MS } from '../../protocol/time.js'
import type { CallRecord } from '../history/call-log.js'
import type { Moment } from '../identity/received-call.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import { type PersonalData, topics } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import { readToken } from './address-token.js'
import { RelationEditor } from './editor.js'
import { Guesses } from './guesses.js'
import { hashesOf } from './hashed-address.js'
import { referencedIds } from './message-id.js'
import { type Relation, type RelationKind, type RelationState, relationId } from './relation.js'
import { type Holdings, RelationBook } from './relation-book.js'
import { afterCall, afterReport } from './usage.js'
import { viewOf } from './view.js'

export interface RelatedCall {
  caller: string
  /** The caller asked not to be shown, so no relation may keep or betray their address. */
  withheld: boolean
  /** The subscriber, without any sub-address. */
  callee: string
  token: string | undefined
  callId: string | undefined
  headers: SipHeaders
  isVerified: boolean
}

export interface Match {
  id: string
  kind: RelationKind
  label: string
  state: RelationState
}

export interface RelationFact {
  /** Kept with the call, and handed back if the call is reported. Empty where none was found. */
  id: string
  /** The relation that earns credit. */
  earning?: Match | undefined
  /** Relations that the call pointed to, and that earn nothing any more. */
  lapsed: Match[]
  /** The extension was not looked up, because someone is guessing this subscriber's. */
  isGuessed: boolean
}

/** Ties calls to earlier mail and web contacts (Ono and Schulzrinne, "Have I Met You Before?"). */
export class Relations implements PersonalData {
  readonly editor: RelationEditor
  readonly #book: RelationBook
  readonly #guesses = new Guesses()

  constructor(
    readonly parts: { settings: Settings; store: Store; chores: Chores; env: Environment },
  ) {
    this.#book = new RelationBook(parts.store, parts.env)
    this.editor = new RelationEditor(this.#book, parts.store, parts.env)
  }

  start(): void {
    this.parts.chores.sweep(HOUR_MS, 'dropping expired relations', () => this.#book.sweep())
  }

  /** Tries the token, then Message-IDs, then the caller's address, and uses the first that earns. */
  match(call: RelatedCall, moment: Moment): RelationFact | undefined {
    const held = this.#book.holdingsOf(call.callee)
    if (!held) return undefined

    const token = held.token ? this.#byToken(call, moment) : undefined
    const isGuessed = token === 'guessed'
    const searches = [
      () => (isGuessed ? undefined : token),
      () => (held.message ? this.#byMessage(call) : undefined),
      () => this.#byAddress(call, held),
    ]
    const lapsed: Match[] = []
    for (const search of searches) {
      const relation = search()
      if (!relation) continue
      const match = this.#use(relation, call, moment)
      if (match.state === 'active') return { id: match.id, earning: match, lapsed, isGuessed }
      lapsed.push(match)
    }
    const id = lapsed[0]?.id ?? ''
    return id || isGuessed ? { id, lapsed, isGuessed } : undefined
  }

  /** Writes without committing: the report's own commit follows at once. */
  noteSpam(id: string, call: CallRecord): void {
    const wasVerified = call.identity === 'verified'
    this.#book.update(call.callee, id, (relation) => afterReport(relation, call.id, wasVerified))
  }

  async exportPerson(owner: string): Promise<Record<string, unknown>> {
    const { settings, env } = this.parts
    const { relations } = await this.#book.page(owner, { limit: Number.POSITIVE_INFINITY })
    const context = { owner, domain: settings.domain, nowMs: env.now() }
    return topics({ relations: relations.map((each) => viewOf(each, context)) })
  }

  erasePerson(address: string): Promise<number> {
    this.#guesses.forget(address)
    return this.#book.erasePerson(address)
  }

  #byToken(call: RelatedCall, { nowMs, isDryRun }: Moment): Relation | 'guessed' | undefined {
    const { callee } = call
    const token = call.token && readToken(callee, call.token)
    if (!token) return undefined
    const [relation] = this.#find(callee, 'token', [token])
    // A sub-address has 80 bits, so only extensions need guarding.
    if (!isNumber(callee)) return relation
    if (this.#guesses.areTooMany(callee, nowMs)) {
      // A guesser must not take the credit from callers who have used their token before.
      const caller = shownCaller(call)
      const isKnown = caller !== ANONYMOUS && relation?.callers.some((one) => one.caller === caller)
      return isKnown ? relation : 'guessed'
    }
    if (!relation && !isDryRun) this.#guesses.noteWrong(callee, nowMs)
    return relation
  }

  #byMessage({ callee, headers }: RelatedCall): Relation | undefined {
    const found = this.#find(callee, 'message', referencedIds(headers))
    return found.find(({ ended }) => !ended) ?? found[0]
  }

  /** A withheld caller matches no address: the label, or a count that rose, would name them. */
  #byAddress(call: RelatedCall, held: Holdings): Relation | undefined {
    const caller = shownCaller(call)
    if (caller === ANONYMOUS) return undefined
    const found = [
      ...this.#find(call.callee, 'address', held.address ? [caller] : []),
      ...this.#find(call.callee, 'hash', held.hash ? hashesOf(caller) : []),
    ]
    // They all name the same caller, so the end of one is the end of all.
    return found.find(({ ended }) => ended) ?? found[0]
  }

  #find(owner: string, kind: RelationKind, values: string[]): Relation[] {
    return values.flatMap((value) => this.#book.get(owner, relationId({ kind, value })) ?? [])
  }

  #use(relation: Relation, call: RelatedCall, { nowMs, isDryRun }: Moment): Match {
    const use = {
      caller: shownCaller(call),
      isVerified: call.isVerified,
      callId: call.callId,
      nowMs,
    }
    const { state, counted } = afterCall(relation, use)
    const id = relationId(relation)
    if (counted && !isDryRun)
      this.#book.update(call.callee, id, (latest) => afterCall(latest, use).counted ?? latest)
    return { id, kind: relation.kind, label: relation.label, state }
  }
}

function shownCaller({ caller, withheld }: RelatedCall): string {
  return withheld ? ANONYMOUS : caller
}
