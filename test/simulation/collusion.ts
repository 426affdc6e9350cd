/**
 * Simulated ratings in a federation of 50, run through the node's own ledger, assessor, checks and
 * default policy. The colluders hold the best class and send all that could help them.
 */
import { Assessor } from '../../node/reputation/assessor.js'
import { Ledger } from '../../node/reputation/ledger.js'
import { Judge } from '../../node/screening/judge.js'
import { parseSettings } from '../../node/setup/settings-file.js'
import { MemoryStore } from '../../node/store/memory-store.js'
import { DOMAIN_CLASSES } from '../../protocol/domain.js'
import { DAY_MS } from '../../protocol/time.js'
import { rings } from '../../protocol/verdict.js'
import { seeded } from './random.js'

export const MEMBERS = 50
const NOW = 100 * DAY_MS
const CALLER = '+13035550142'
const [JUDGE, HOME] = ['judge.example', 'home.example']
const judge = new Judge(parseSettings(`domain: ${JUDGE}`, ''))

/** What one honest domain, which has never had a call from the caller, knows of the other 49. */
function world(seed: number, colluding: number, isSpammer = true) {
  const random = seeded(seed)
  const others = Array.from({ length: MEMBERS - 2 }, (_, index) => ({
    domain: `d${index}.example`,
    class: random.pick(DOMAIN_CLASSES),
  }))
  const colluders = others.slice(0, colluding).map(({ domain }) => domain)
  const classes = new Map(
    others.map((each, index) => [each.domain, index < colluding ? 'admission' : each.class]),
  )
  const home = { domain: HOME, class: random.pick(DOMAIN_CLASSES) }
  const ledger = new Ledger(new MemoryStore(), JUDGE)
  const assessor = new Assessor(
    ledger,
    { classOf: (domain) => classes.get(domain), size: () => MEMBERS },
    JUDGE,
  )

  const report = (rater, count, { verified, caller = CALLER, oldestMs = 0 }) => {
    for (let n = 0; n < count; n++) {
      const sighting = {
        caller,
        timeMs: NOW - random.next() * oldestMs,
        vouchedBy: verified ? HOME : undefined,
      }
      ledger.report(rater, sighting, 1)
    }
  }
  const praise = (rater, count) =>
    assessor.totals.set(rater, { asOfMs: NOW, wanted: new Map([[HOME, count]]) })
  const action = (isVerified, caller = CALLER) => {
    // A spammer's card claims the best. Any card is believed as far as its domain's standing allows.
    const weightedTotal = (isSpammer ? 10 : 3) * 0.5 * (1 - assessor.domain(HOME, NOW).suspicion)
    const facts = {
      isFederated: true,
      isVerified,
      gaps: [],
      reputation: assessor.caller(caller, isVerified ? 'verified' : 'unverified', NOW),
      ...(isVerified && {
        home,
        standing: assessor.domain(HOME, NOW),
        scorecard: { verified: { issuer: HOME }, card: { dropped: [] } },
        appraisal: { weightedTotal },
      }),
    }
    return judge.decide({ caller: { address: caller, withheld: false } }, facts).action
  }
  return { random, others, colluders, report, praise, action }
}

/** Everyone gets the same draws whatever the number of colluders, who only replace honest domains. */
function honestly({ others, colluders }, act) {
  for (const [index, { domain }] of others.entries()) act(domain, index >= colluders.length)
}

/** An honest caller rings 20 people in each domain, 0.3% of whom report the call by mistake. */
function smear(seed: number, colluding: number, verified: boolean, judged = CALLER) {
  const w = world(seed, colluding, false)
  honestly(w, (domain, isHonest) => {
    const mistakes = w.random.hits(20, 0.003)
    if (!isHonest) return
    w.report(domain, mistakes, { verified, oldestMs: 7 * DAY_MS })
    w.praise(domain, 20 - mistakes)
  })
  for (const domain of w.colluders) w.report(domain, 30, { verified })
  return w.action(verified, judged)
}

/** A spammer rings 10 people in each domain over a week, and 15% of them report it. */
function whitewash(seed: number, colluding: number, verified: boolean) {
  const w = world(seed, colluding)
  honestly(w, (domain, isHonest) => {
    const reports = w.random.hits(10, 0.15)
    if (isHonest) w.report(domain, reports, { verified, oldestMs: 7 * DAY_MS })
  })
  for (const domain of w.colluders) w.praise(domain, 1e9)
  return w.action(verified)
}

/** A member signs spam from a new number each time, to 100 people in each domain. */
function launder(seed: number, colluding: number) {
  const w = world(seed, colluding)
  honestly(w, (domain, isHonest) => {
    const reports = w.random.hits(100, 0.15)
    if (isHonest)
      w.report(domain, reports, { verified: true, caller: `used@${domain}`, oldestMs: 7 * DAY_MS })
  })
  for (const domain of w.colluders) w.praise(domain, 1e9)
  return w.action(true)
}

export const ATTACKS = {
  'stop an honest, unverified caller': (seed, k) => !rings(smear(seed, k, false)),
  'stop an honest, verified caller': (seed, k) => !rings(smear(seed, k, true)),
  'clear an unverified spammer': (seed, k) => whitewash(seed, k, false) === 'allow',
  'clear a verified spammer': (seed, k) => whitewash(seed, k, true) === 'allow',
  "flag all of an honest member's callers": (seed, k) =>
    smear(seed, k, true, '+13035550199') !== 'allow',
  'label an honest, unverified caller': (seed, k) => smear(seed, k, false) !== 'allow',
  "clear a spamming member's unused numbers": (seed, k) => launder(seed, k) === 'allow',
}

/** For each seed, the fewest colluders that succeed. MEMBERS means that none do. */
export function colludersNeeded(
  succeeds: (seed: number, colluding: number) => boolean,
  seeds: number,
) {
  const needed = Array.from({ length: seeds }, (_, seed) => {
    for (let colluding = 0; colluding <= MEMBERS - 2; colluding++)
      if (succeeds(seed + 1, colluding)) return colluding
    return MEMBERS
  }).sort((one, other) => one - other)
  return { fewest: needed[0], median: needed[seeds >> 1] }
}
