import { seeded } from '../random.js'
import { spam } from './spam.js'
import { businesses, notifier, personal, strangers } from './wanted.js'
import { Domain } from './world.js'

const RANGES = ['+1202555', '+1303555', '+1305555', '+1312555', '+1313555']

/**
 * Two to four weeks of simulated calls for some domains. Each seed draws its own volumes, rates,
 * trunks and habits. `size` scales the number of calls.
 */
export function generate(seed: number, { domains: count = 1, size = 1 } = {}) {
  const random = seeded(seed * 7919)
  const days = 14 + random.below(15)
  const volume = size * random.scale(0.5, 1.6)
  const domains = RANGES.slice(0, count).map((range, index) => {
    const domain = new Domain(`${'abcde'[index]}.example`, range, random, days)
    const mistaken = random.between(0, 0.006)
    personal(domain, random, volume * random.scale(2000, 5000))
    strangers(domain, random, volume * random.scale(800, 6000), mistaken)
    businesses(domain, random, volume * random.scale(700, 3000), mistaken)
    if (random.chance(0.5)) notifier(domain, random, mistaken)
    return domain
  })
  spam(domains, random, volume * random.scale(4000, 12_000))
  for (const { rows } of domains) {
    rows.sort((one, other) => one.timeMs - other.timeMs)
    rows.forEach((row, index) => {
      row.row = index + 1
    })
  }
  return domains.map(({ name, range, rows }) => ({ name, range, rows }))
}
