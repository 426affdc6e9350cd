import { Pages } from '../../store/pages/pages.js'
import type { Store } from '../../store/store.js'
import type { CallerProfile, PairProfile } from './caller-profile.js'

/** All that is known of a number that has called once. `source` is the name of a trunk's profile. */
export type FirstCall = [
  name: string,
  timeMs: number,
  callee: string,
  source: string | null,
  stopped: number,
]

/**
 * Most numbers call once. Such a number gets a short entry here, and rows of its own only when
 * there is more to say about it.
 */
export class FirstCalls extends Pages<FirstCall> {
  constructor(store: Store) {
    super(store, {
      name: 'first-calls',
      entriesPerPage: 64,
      timeOf: (call) => call[1],
      keysOf: (call) => [call[0]],
    })
  }

  callerProfile(name: string): CallerProfile | undefined {
    const call = this.#by(name)
    if (!call) return undefined
    const [, atMs, callee, source, stopped] = call
    return {
      atMs,
      sinceMs: atMs,
      month: { calls: 1, callees: 1 },
      hour: { calls: 1, callees: 1 },
      lastCallMs: atMs,
      run: callee === '' ? undefined : { callee },
      stopped: stopped || undefined,
      origin: source === null ? undefined : { source, evidence: 0, counted: 0 },
    }
  }

  /** Whom a number called first, unless that person was erased. */
  firstPair(name: string): { callee: string; pair: PairProfile } | undefined {
    const call = this.#by(name)
    return call?.[2] ? { callee: call[2], pair: { atMs: call[1], calls: 1 } } : undefined
  }

  #by(name: string): FirstCall | undefined {
    return this.find(name, (call) => call[0] === name)
  }
}
