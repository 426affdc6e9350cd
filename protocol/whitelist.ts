// Bae, Chae and Kim, "SPIT Prevention Framework using Expanded White List" (2010), equations 1 to 5.

export interface WhitelistTerms {
  /** w, above 0 and at most 1. The higher it is, the less one listing is worth. */
  weight: number
  /** T, the trust that a caller must reach. */
  threshold: number
}

/** What decides one level. `fail` and `next` are absent where no count fails or leaves it open. */
export interface LevelRule {
  pass: number
  fail: number | undefined
  next: { count: number; threshold: number } | undefined
}

/** At w = 1 and T = 0.8 the bound is 4, which floating point makes a little more. */
const ROUNDING = 1e-9

export function levelRule({ weight, threshold }: WhitelistTerms): LevelRule {
  const bound = (weight * threshold) / (1 - threshold)
  const [pass, below] = [Math.ceil(bound - ROUNDING), Math.floor(bound + ROUNDING)]
  return {
    pass,
    fail: below >= 1 ? below - 1 : undefined,
    next: below < pass ? { count: below, threshold: bound - below } : undefined,
  }
}

/** R₁, from how many lists hold the caller at level 1, level 2 and so on. */
export function whitelistTrust(counts: readonly number[], weight: number): number {
  return counts.reduceRight((deeper, count) => (count + deeper) / (weight + count + deeper), 0)
}

export interface WhitelistOutcome {
  /** `open` means that only a deeper level could decide. */
  result: 'pass' | 'fail' | 'open'
  levels: { count: number; pass: number; fail?: number | undefined }[]
}

/** Reads no more levels than it takes to be sure. */
export function judgeWhitelist(counts: readonly number[], terms: WhitelistTerms): WhitelistOutcome {
  const levels: WhitelistOutcome['levels'] = []
  let { threshold } = terms
  for (const count of counts) {
    const { pass, fail, next } = levelRule({ ...terms, threshold })
    levels.push({ count, pass, fail })
    if (count >= pass) return { result: 'pass', levels }
    if (count !== next?.count) return { result: 'fail', levels }
    threshold = next.threshold
  }
  return { result: 'open', levels }
}
