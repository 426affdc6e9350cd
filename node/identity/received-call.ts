import type { Ip } from '../../protocol/ip.js'
import type { SipHeaders } from '../../protocol/sip/headers.js'

/** An inbound call, as the sources of facts see it. Addresses are canonical. */
export interface ReceivedCall {
  caller: string
  /** The host that the caller's address was written with. */
  callerHost: string | undefined
  withheld: boolean
  callee: string
  callId: string | undefined
  /** The trunk. */
  sourceIp: Ip | undefined
  headers: SipHeaders
}

/** The terms on which a source of facts works for one call. */
export interface Moment {
  readonly nowMs: number
  /** Nothing may be recorded or used up. */
  readonly isDryRun: boolean
  /** False where the verdict is settled, so that nothing remote may be waited for. */
  readonly mayAsk: boolean
  /** Until the call's deadline. */
  leftMs(): number
  /** Waits within the call's deadline. A late or failed result is undefined, and a gap in `check`. */
  wait<T>(check: string, work: Promise<T>): Promise<T | undefined>
  /** Waits for something that the verdict can do without: for part of the deadline, and with no gap. */
  hope<T>(work: Promise<T>): Promise<T | undefined>
  /** Notes a gap: something that could not be checked. A call with a gap is labelled at most. */
  miss(check: string, why: string): void
}
