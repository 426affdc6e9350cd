import { MINUTE_MS } from '../../protocol/time.js'
import type { Verdict } from '../../protocol/verdict.js'
import type { CallLog } from '../history/call-log.js'
import type { Environment } from '../runtime/environment.js'
import { LoadGauge } from '../runtime/load-gauge.js'
import type { Settings } from '../setup/settings.js'
import type { Emergencies } from '../subscribers/emergency.js'
import type { Call } from './call.js'
import { reasonForGap } from './facts.js'
import { OVERLOADED, type Screener } from './screener.js'

const DOORS = ['udp', 'tcp', 'http'] as const
export type ShedAt = (typeof DOORS)[number]

/** Far less than the time for which origin checks stay in doubt. */
const DOUBT_EVERY_MS = 100
const REASON = reasonForGap({ check: 'screening', why: OVERLOADED })

export interface ShedderParts {
  settings: Settings
  env: Environment
  callLog: CallLog
  emergencies: Emergencies
  screener: Screener
}

/** Lets calls through unscreened and unlogged, for doors at which more arrive than can be screened. */
export class Shedder {
  readonly gauge: LoadGauge
  readonly #counts = { udp: 0, tcp: 0, http: 0 }
  #doubtedMs = Number.NEGATIVE_INFINITY
  #warnedMs = Number.NEGATIVE_INFINITY

  constructor(private readonly parts: ShedderParts) {
    this.gauge = new LoadGauge(() => parts.settings.screening.deadlineMs)
    const shed = parts.env.metrics.counter('shed_total', 'Calls let through in an overload', [
      'door',
    ])
    // Counting a labelled series would be a tenth of what a shed call costs.
    Object.assign(shed, {
      collect: () => {
        shed.reset()
        for (const door of DOORS) shed.inc({ door }, this.#counts[door])
      },
    })
  }

  /** Counts a call that is let through, and gives the id of its verdict. */
  note(door: ShedAt): string {
    const { env, callLog, screener } = this.parts
    const { tickedMs } = this.gauge
    this.#counts[door]++
    if (tickedMs - this.#doubtedMs > DOUBT_EVERY_MS) {
      this.#doubtedMs = tickedMs
      screener.missedOutbound()
    }
    if (tickedMs - this.#warnedMs > MINUTE_MS) {
      this.#warnedMs = tickedMs
      env.log.warn({ door }, 'more calls arrive than can be screened, so some pass unchecked')
    }
    return callLog.newId(env.now())
  }

  /** An emergency call is screened all the same, since it opens its caller's line to a call-back. */
  pass(call: Call, door: ShedAt): Verdict | Promise<Verdict> {
    const { caller, callee } = call
    if (this.parts.emergencies.isService(callee)) return this.parts.screener.screen(call)
    return {
      id: this.note(door),
      action: 'allow',
      score: 0,
      caller: caller.address,
      callee,
      identity: caller.withheld ? 'anonymous' : 'unverified',
      reasons: [REASON],
      headers: {},
      unchecked: 'overload',
    }
  }
}
