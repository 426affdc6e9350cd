// Wald's sequential test on exponential durations, after Jung, Martin, Ernst and Leduc, "SPRT for
// SPIT" (2012). The ratio is of wanted to spam, as there, so a low one means spam.

/** Mean lengths of talk, in seconds. */
export interface Means {
  spam: number
  wanted: number
}

/** The chances of passing a spammer, and of stopping a wanted caller. */
export interface ErrorRates {
  alpha: number
  beta: number
}

export interface Costs {
  spamPassed: number
  wantedStopped: number
  /** How many calls a decision is expected to govern. */
  horizon: number
}

export interface TestState {
  /** The log-likelihood ratio since the last decision. */
  ratio: number
  decided?: 'spam' | 'wanted' | undefined
}

/** The Kullback-Leibler numbers of equations 22 and 23. */
export function informationOf({ spam, wanted }: Means): Means {
  const ratio = spam / wanted
  return { spam: Math.log(ratio) + 1 - ratio, wanted: Math.log(ratio) - 1 + 1 / ratio }
}

/** Equation 10, as logarithms. */
export function boundsOf({ alpha, beta }: ErrorRates): Means {
  return { spam: Math.log(beta / (1 - alpha)), wanted: Math.log((1 - beta) / alpha) }
}

/** How many calls a decision takes on average (equations 11 and 12). */
export function expectedCalls(means: Means, rates: ErrorRates): Means {
  const { alpha, beta } = rates
  const information = informationOf(means)
  const bounds = boundsOf(rates)
  return {
    spam: (alpha * bounds.wanted + (1 - alpha) * bounds.spam) / information.spam,
    wanted: (beta * bounds.spam + (1 - beta) * bounds.wanted) / information.wanted,
  }
}

/** Equations 16, 18 and 19, with equal priors. */
export function expectedLoss(means: Means, rates: ErrorRates, costs: Costs): number {
  const { alpha, beta } = rates
  const calls = expectedCalls(means, rates)
  const ifSpam = costs.spamPassed * (alpha * costs.horizon + (1 - alpha) * calls.spam)
  const ifWanted = costs.wantedStopped * beta * Math.max(0, costs.horizon - calls.wanted)
  return (ifSpam + ifWanted) / 2
}

/** From 0.1 down to a millionth, four to a decade. */
const CANDIDATES = Array.from({ length: 21 }, (_, step) => 10 ** (-1 - step / 4))

export function cheapestRates(means: Means, costs: Costs): ErrorRates {
  const all = CANDIDATES.flatMap((alpha) => CANDIDATES.map((beta) => ({ alpha, beta })))
  const losses = all.map((rates) => expectedLoss(means, rates, costs))
  return all[losses.indexOf(Math.min(...losses))] ?? { alpha: 0.001, beta: 0.001 }
}

/** A caller can turn bad after passing, or mend, so each decision starts the test again. */
export function observe(
  state: TestState | undefined,
  seconds: number,
  { spam, wanted }: Means,
  bounds: Means,
): TestState {
  const ratio = (state?.ratio ?? 0) + Math.log(spam / wanted) + seconds * (1 / spam - 1 / wanted)
  if (ratio <= bounds.spam) return { ratio: 0, decided: 'spam' }
  if (ratio >= bounds.wanted) return { ratio: 0, decided: 'wanted' }
  return { ratio, decided: state?.decided }
}
