import { type Comparison, unchecked } from '../comparison.js'
import type { LookUp } from '../resolve.js'
import { evaluateSpf, type SpfOutcome, type SpfQuery } from './evaluation.js'

const RECORD = "the SPF record of the caller's domain"

const MEANINGS: Record<SpfOutcome['result'], Comparison> = {
  pass: { outcome: 'match', detail: `${RECORD} allows the source (pass)` },
  fail: { outcome: 'mismatch', detail: `${RECORD} rules the source out (fail)` },
  softfail: { outcome: 'doubt', detail: `${RECORD} doubts the source (softfail)` },
  neutral: { outcome: 'unknown', detail: `${RECORD} says nothing of the source (neutral)` },
  none: { outcome: 'unknown', detail: "the caller's domain has no SPF record" },
  permerror: unchecked(`${RECORD} is faulty (permerror)`),
  temperror: unchecked('a DNS query failed (temperror)'),
}

/** The domain's explanation of a fail is not fetched: its author could advertise in a verdict. */
export async function compareSpf(query: SpfQuery, lookUp: LookUp): Promise<Comparison> {
  let hasFailed = false
  const { result } = await evaluateSpf(query, (name, type) =>
    lookUp(name, type).catch((error) => {
      hasFailed = true
      throw error
    }),
  )
  // RFC 7208 §5.5 carries on to -all after a failed PTR query, but a failure is no evidence.
  const isAdverse = result === 'fail' || result === 'softfail'
  return MEANINGS[isAdverse && hasFailed ? 'temperror' : result]
}
