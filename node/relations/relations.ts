import type { SipHeaders } from '../../protocol/sip/headers.js'
import type { CallRecord } from '../history/call-log.js'
import type { Moment } from '../identity/received-call.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'

export interface RelatedCall {
  caller: string
  /** The subscriber, without any sub-address. */
  callee: string
  token: string | undefined
  callId: string | undefined
  headers: SipHeaders
  isSpoofed: boolean
}

export interface RelationFact {
  /** Kept with the call, and handed back if the call is reported. */
  id: string
}

export class Relations {
  constructor(
    readonly parts: { settings: Settings; store: Store; chores: Chores; env: Environment },
  ) {}

  start(): void {}

  match(_call: RelatedCall, _moment: Moment): RelationFact | undefined {
    return undefined
  }

  /** Writes without committing: the report's own commit follows at once. */
  noteSpam(_id: string, _call: CallRecord): void {}
}
