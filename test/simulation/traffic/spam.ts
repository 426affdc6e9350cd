import { DAY_MS, HOUR_MS, SECOND_MS } from '../../../protocol/time.js'
import { type Domain, daytime, type Manner, outsider, type Random, START_MS } from './world.js'

export const SPAM = ['robocaller', 'telemarketer', 'slow', 'whitewasher', 'rotating']

/** Spammers call every domain, from the same numbers, at about the same times. */
export function spam(domains: Domain[], random: Random, calls: number) {
  const { days } = domains[0]
  const reported = random.between(0.05, 0.25)
  const ownTrunks = Array.from(
    { length: Math.round(random.scale(1, 20)) },
    (_, n) => `203.0.113.${n + 1}`,
  )
  const onOwnTrunks = random.pick([0, 0.3, 0.7, 1])
  const kinds = {
    recording: { median: random.scale(4, 12), hungUpOn: random.between(0.75, 0.97) },
    agent: { median: random.scale(10, 30), hungUpOn: random.between(0.65, 0.92) },
  }
  const wrongShares = { recording: random.scale(0.06, 0.4), agent: random.scale(0.02, 0.2) }

  /** Gives a function that places one of a spammer's calls in each domain. */
  const spammer = (name: string, kind: keyof typeof kinds, mayOwnTrunk = true) => {
    const median = random.logNormal(kinds[kind].median, 0.2)
    const spread = random.between(0.5, 1)
    const manner: Manner = {
      answered: random.between(0.4, 0.8),
      seconds: () => random.logNormal(median, spread),
      hungUpOn: kinds[kind].hungUpOn + random.between(-0.05, 0.05),
      reported,
    }
    const wrong = wrongShares[kind] * random.between(0.6, 1.4)
    const own = mayOwnTrunk && random.chance(onOwnTrunks) ? random.pick(ownTrunks) : undefined
    const trunks = domains.map((domain) => own ?? domain.carrier())
    let line = kind === 'recording' && random.chance(0.1) ? random.below(10_000) : undefined
    return (timeMs: number, caller: string, lagMs: number) => {
      if (line !== undefined) line++
      domains.forEach((domain, index) => {
        const callee = line === undefined ? domain.target(wrong) : domain.number(line)
        // A new number for each call is new in each domain too.
        const from =
          caller ||
          (random.chance(0.03)
            ? `+1${random.below(2)}${outsider(random).slice(3)}`
            : outsider(random))
        const lag = index === 0 ? 0 : random.between(-1, 1) * lagMs
        domain.call(name, Math.max(START_MS, timeMs + lag), from, callee, trunks[index], manner)
      })
    }
  }
  const burst = (count: number, gapMs: number, place: (timeMs: number, n: number) => void) => {
    const isSteady = random.chance(0.3)
    let timeMs = daytime(random, random.below(days), 8, 18)
    for (let n = 0; n < count; n++) {
      timeMs += isSteady ? gapMs * random.between(0.8, 1.2) : random.gap(gapMs)
      if (((timeMs - START_MS) % DAY_MS) / HOUR_MS > 21) timeMs += 11 * HOUR_MS
      place(timeMs, n)
    }
  }
  const sizes = {
    robocaller: random.scale(80, 500),
    telemarketer: random.scale(80, 400),
    slow: random.scale(2, 6),
    whitewasher: random.scale(100, 500),
    rotating: random.scale(80, 500),
  }
  const perNumber = Math.round(random.scale(10, 40))
  const paceMs = {
    recording: random.scale(3, 90) * SECOND_MS,
    agent: random.scale(90, 900) * SECOND_MS,
  }
  const size = (name: keyof typeof sizes) => random.logNormal(sizes[name], 0.4)
  const pace = (kind: keyof typeof kinds) => random.logNormal(paceMs[kind], 0.4)

  const campaigns = {
    robocaller() {
      const [call, number, bursts] = [
        spammer('robocaller', 'recording'),
        outsider(random),
        1 + random.below(4),
      ]
      const gapMs = pace('recording')
      for (let n = 0; n < bursts; n++)
        burst(size('robocaller') / bursts, gapMs, (timeMs) => call(timeMs, number, gapMs))
    },
    telemarketer() {
      const [call, number, gapMs] = [
        spammer('telemarketer', 'agent'),
        outsider(random),
        pace('agent'),
      ]
      burst(size('telemarketer'), gapMs, (timeMs) => call(timeMs, number, gapMs))
    },
    slow() {
      const call = spammer('slow', random.pick(['agent', 'recording']))
      const number = outsider(random)
      for (let n = size('slow') * days; n > 0; n--)
        call(daytime(random, random.below(days)), number, 4 * HOUR_MS)
    },
    whitewasher() {
      const call = spammer('whitewasher', random.pick(['agent', 'recording', 'recording']))
      const gapMs = pace(random.pick(['agent', 'recording']))
      let number = ''
      burst(size('whitewasher'), gapMs, (timeMs, n) => {
        if (n % perNumber === 0) number = outsider(random)
        call(timeMs, number, gapMs)
      })
    },
    rotating() {
      const [call, gapMs] = [
        spammer('rotating', 'recording', false),
        random.logNormal(2 * paceMs.recording, 0.5),
      ]
      burst(size('rotating'), gapMs, (timeMs) => call(timeMs, '', gapMs))
    },
  }
  const shares = [3, 2, 0.8, 1.5, 1.5].map((share) => share * random.scale(0.5, 2))
  const total = shares.reduce((sum, share) => sum + share)
  SPAM.forEach((name, index) => {
    const end = domains[0].rows.length + (calls * shares[index]) / total
    while (domains[0].rows.length < end) campaigns[name]()
  })
}
