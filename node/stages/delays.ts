import { ANONYMOUS } from '../../protocol/address.js'
import { HOUR_MS, isPostdated, MINUTE_MS, SECOND_MS } from '../../protocol/time.js'
import { evidenceName } from '../reputation/opinions.js'
import type { PersonalData } from '../runtime/personal-data.js'
import { dropStale } from '../runtime/sweep.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import { erasePairs, exportPairs, type Pair } from './pairs.js'
import type { ChallengedCall } from './results.js'

/** Callers with no address all look alike, so the wait of one must not open the line for long. */
const ANONYMOUS_PASS_MS = 10 * MINUTE_MS

interface Wait extends Pair {
  fromMs: number
  untilMs: number
}

/** Callers who were told to try again, and from when they get through. */
export class Delays implements PersonalData {
  readonly #waits: Table<Wait>

  constructor(private readonly parts: { settings: Settings; store: Store }) {
    this.#waits = parts.store.table('stage-delays')
  }

  /** How long this caller still has to wait. Undefined where no wait has begun. */
  secondsLeft(call: ChallengedCall, nowMs: number): number | undefined {
    const wait = this.#waits.get(keyOf(call))
    if (!wait || wait.untilMs <= nowMs) return undefined
    const begunMs = wait.fromMs - this.parts.settings.stages.delay.seconds * SECOND_MS
    if (isPostdated(begunMs, nowMs)) return undefined
    return Math.max(0, Math.ceil((wait.fromMs - nowMs) / SECOND_MS))
  }

  begin(call: ChallengedCall, nowMs: number): void {
    const { seconds, passHours } = this.parts.settings.stages.delay
    const { caller, callee, withheld } = call
    const fromMs = nowMs + seconds * SECOND_MS
    const untilMs = fromMs + (caller === ANONYMOUS ? ANONYMOUS_PASS_MS : passHours * HOUR_MS)
    this.#waits.put(keyOf(call), { caller, callee, withheld, fromMs, untilMs })
  }

  sweep(nowMs: number): Promise<void> {
    return dropStale(this.#waits, ({ untilMs }) => untilMs <= nowMs)
  }

  exportPerson(address: string): Promise<Record<string, unknown>> {
    return exportPairs('delays', this.#waits, address)
  }

  erasePerson(address: string): Promise<number> {
    return erasePairs(this.#waits, address)
  }
}

function keyOf({ caller, callee, withheld }: ChallengedCall): string {
  return `${callee} ${evidenceName(caller, withheld)}`
}
