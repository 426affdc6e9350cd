import { expect } from 'vitest'
import { federation } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

/** Settings under which every stranger is challenged. */
export function doubting(stages = {}) {
  return {
    screening: { deadlineMs: 5000, weights: { stranger: 70 } },
    policy: { bands: { label: 10, challenge: 11, reject: 101 } },
    calls: { keepDays: 30 },
    stages,
  }
}

/** Linked members on one clock, each of which has the others' records. */
export async function members(records: Record<string, object>, stages = {}) {
  const clock = movableClock()
  const made = await federation(Object.keys(records).join(''), () => ({
    options: clock,
    settings: doubting(stages),
  }))
  async function publish(node, record) {
    const published = (await node.api('PUT', '/v1/domain', record)).record
    for (const other of made.all) {
      const seen = async () => (await other.api('GET', `/v1/domains/${node.domain}`)).record
      await expect.poll(seen).toEqual(published)
    }
  }
  for (const [name, record] of Object.entries(records)) await publish(made[name], record)
  return { ...made, clock, publish }
}

export function said(verdict, check: string) {
  return verdict.reasons.findLast((each) => each.check === check)?.detail
}

export const AUDIO = { action: 'challenge', redirect: expect.stringMatching(/^sip:/) }
