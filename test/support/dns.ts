import { pino } from 'pino'
import { DnsCache } from '../../node/dns/dns-cache.js'
import type { DnsAnswer, Resolve } from '../../node/dns/resolve.js'

/** Records by question, such as `A sip.a.example`, or what a slow or broken server would give. */
export type Zone = Record<string, string[] | Error | Promise<DnsAnswer>>

export const SILENCE = new Promise<DnsAnswer>(() => undefined)

/** A resolver that serves `zone` and notes each question. The key `*` answers all others. */
export function fakeDns(zone: Zone = {}) {
  const asked: string[] = []
  const resolve: Resolve = async (name, type) => {
    asked.push(`${type} ${name}`)
    const answer = zone[`${type} ${name}`] ?? zone['*'] ?? []
    if (answer instanceof Error) throw answer
    return Array.isArray(answer) ? { records: answer } : answer
  }
  return { zone, asked, resolve }
}

/** An answer that arrives when the test says so. */
export function heldAnswer() {
  let release: (answer: DnsAnswer) => void
  const answer = new Promise<DnsAnswer>((resolve) => {
    release = resolve
  })
  return { answer, release: (...records: string[]) => release({ records }) }
}

export function cached(resolve: Resolve, now = Date.now) {
  return new DnsCache(resolve, { now, log: pino({ level: 'silent' }) })
}

/** The points of each check that gave a reason. */
export function pointsOf(verdict): Record<string, number> {
  return Object.fromEntries(verdict.reasons.map(({ check, points }) => [check, points]))
}
