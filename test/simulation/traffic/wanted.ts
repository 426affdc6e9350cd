import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../protocol/time.js'
import { type Domain, daytime, outsider, type Random } from './world.js'

export const WANTED = ['personal', 'stranger', 'business', 'notifier']

/** Friends, inside the domain and out. As in real records, a third of their talks last under 10 s. */
export function personal(domain: Domain, random: Random, calls: number) {
  const manner = {
    answered: random.between(0.65, 0.92),
    seconds: () => (random.chance(0.28) ? random.between(0.5, 10) : random.logNormal(45, 1.3)),
    hungUpOn: 0.5,
    reported: 0,
  }
  const end = domain.rows.length + calls
  while (domain.rows.length < end) {
    const isInside = random.chance(0.25)
    const person = isInside ? domain.target(0) : outsider(random)
    const trunk = isInside ? undefined : domain.carrier()
    const inward = random.pick([0.5, 0.5, 0.2, 0.8, 1])
    for (let friends = Math.ceil(random.gap(1.6)); friends > 0; friends--) {
      const friend = domain.target(0)
      for (let left = Math.min(80, Math.ceil(random.logNormal(1.6, 1.2))); left > 0; left--) {
        let timeMs = daytime(random, random.below(domain.days), 7, 25)
        do {
          if (random.chance(inward)) domain.call('personal', timeMs, person, friend, trunk, manner)
          else domain.call('personal', timeMs, friend, person, undefined, manner)
          timeMs += 15 * SECOND_MS + random.gap(6 * MINUTE_MS)
        } while (random.chance(0.3))
      }
    }
  }
}

/**
 * One call from an unknown number, or another after a misdial or to try a colleague. Now and then,
 * many come at once over one trunk.
 */
export function strangers(domain: Domain, random: Random, calls: number, mistaken: number) {
  const median = random.scale(30, 120)
  const spread = random.between(0.8, 1.3)
  const manner = {
    answered: random.between(0.6, 0.9),
    seconds: () => random.logNormal(median, spread),
    hungUpOn: random.between(0.4, 0.6),
    reported: mistaken,
  }
  const wrong = random.between(0, 0.03)
  const persistent = random.pick([0, 0.03, 0.1])
  const call = (timeMs: number, trunk: string, caller = outsider(random)) => {
    const row = domain.call('stranger', timeMs, caller, domain.target(wrong), trunk, manner)
    const again = row.status === 404 ? 0.6 : row.status === 200 ? persistent / 4 : persistent
    if (random.chance(again))
      call(timeMs + (row.durationSeconds + 30 + random.gap(60)) * SECOND_MS, trunk, caller)
  }
  const hours = random.pick([
    [0, 24],
    [8, 21],
    [9, 17],
  ])
  for (let n = 0; n < calls; n++)
    call(daytime(random, random.below(domain.days), ...hours), domain.carrier())
  for (let rushes = random.below(3); rushes > 0; rushes--) {
    const trunk = domain.carrier()
    const gapMs = random.scale(1, 120) * SECOND_MS
    let timeMs = daytime(random, random.below(domain.days))
    for (let n = random.scale(30, 200); n > 0; n--) {
      timeMs += random.gap(gapMs)
      call(timeMs, trunk)
    }
  }
}

/** Surgeries, couriers and shops: many customers, short calls, some returned. */
export function businesses(domain: Domain, random: Random, calls: number, mistaken: number) {
  const typical = {
    calls: random.scale(40, 300),
    median: random.scale(22, 75),
    hungUpOn: random.between(0.25, 0.55),
    returned: random.scale(0.03, 0.25),
    wrong: random.between(0, 0.025),
  }
  const end = domain.rows.length + calls
  while (domain.rows.length < end) {
    const [number, trunk] = [outsider(random), domain.carrier()]
    const median = random.logNormal(typical.median, 0.25)
    const spread = random.between(0.6, 1.1)
    const manner = {
      answered: random.between(0.55, 0.9),
      seconds: () => random.logNormal(median, spread),
      hungUpOn: typical.hungUpOn + random.between(-0.1, 0.1),
      reported: mistaken,
    }
    const count = random.logNormal(typical.calls, 0.5)
    const customers = Array.from({ length: count * random.scale(0.3, 3) + 5 }, () =>
      domain.target(typical.wrong),
    )
    const firstDay = random.chance(0.25) ? random.below(domain.days) : 0
    for (let n = 0; n < count; n++) {
      const day = random.below(domain.days)
      if (day < firstDay) continue
      const row = domain.call(
        'business',
        daytime(random, day, 8, 18),
        number,
        random.pick(customers),
        trunk,
        manner,
      )
      if (row.status !== 404 && random.chance(typical.returned)) {
        const backMs = row.timeMs + 3 * MINUTE_MS + random.gap(2 * HOUR_MS)
        domain.call('business', backMs, row.callee, number, undefined, manner)
      }
    }
  }
}

/** A school or a pharmacy: a recording, to the same people, in bursts. */
export function notifier(domain: Domain, random: Random, mistaken: number) {
  const [number, trunk] = [outsider(random), domain.carrier()]
  const length = random.between(20, 50)
  const manner = {
    answered: 0.7,
    seconds: () => (random.chance(0.75) ? length : random.between(0.2, 1) * length),
    hungUpOn: 0.3,
    reported: mistaken,
  }
  const parents = Array.from({ length: random.scale(15, 80) }, () => domain.target(0.01))
  const gapMs = random.scale(5, 60) * SECOND_MS
  for (let timeMs = daytime(random, random.below(domain.days)), n = 0; n < 3; n++) {
    parents.forEach((parent, place) => {
      domain.call('notifier', timeMs + place * gapMs, number, parent, trunk, manner)
    })
    timeMs += (3 + random.below(7)) * DAY_MS
  }
}
