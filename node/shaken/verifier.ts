import type { Identities } from '../../protocol/passport/identity-header.js'
import { type Attestation, FRESHNESS_MS } from '../../protocol/passport/passport.js'
import type { FirstUses } from '../identity/first-uses.js'
import type { Moment, ReceivedCall } from '../identity/received-call.js'
import { atMost } from '../runtime/at-most.js'
import type { Credentials } from './credentials.js'
import { Examination, type Outcome, type Proof } from './examination.js'

export interface Attested {
  attest: Attestation
  signer: string
  /** How often the call was provably forwarded. */
  diversions: number
  /** What is not known about revocation. */
  note: string | undefined
}

export type Verification = Attested | { refused: string }

const MOST_FAULTS_SHOWN = 3

/** Verifies the Identity headers of a call, fetching what is missing as far as time allows. */
export class Verifier {
  constructor(
    private readonly credentials: Credentials,
    private readonly uses: FirstUses,
  ) {}

  /** Gives a promise only where a download is worth waiting for. */
  verify(
    { passports, faults }: Identities,
    call: ReceivedCall,
    moment: Moment,
  ): Verification | Promise<Verification> {
    const examination = new Examination(passports, call, moment.nowMs, this.credentials)
    const outcomes =
      moment.mayAsk && this.credentials.mayFetch
        ? this.#examineAndFetch(examination, moment)
        : examination.outcomes()
    return Array.isArray(outcomes)
      ? this.#conclude(outcomes, faults, call, moment)
      : outcomes.then((later) => this.#conclude(later, faults, call, moment))
  }

  #conclude(
    outcomes: Outcome[],
    faults: string[],
    call: ReceivedCall,
    moment: Moment,
  ): Verification {
    let best: Proof | undefined
    for (const proof of proofsIn(outcomes)) {
      const { signedPart, issuedMs } = proof.passport
      // A PASSporT serves one call to each callee: it may name several, or be forwarded.
      const id = `${signedPart} ${call.callee}`
      const isOwn = this.uses.claim(id, issuedMs + FRESHNESS_MS, call.callId, moment)
      if (isOwn && (!best || proof.attest < best.attest)) best = proof
    }
    if (best) {
      const { attest, signer, credentials } = best
      const note = credentials.find((each) => each.note)?.note
      return { attest, signer, diversions: credentials.length - 1, note }
    }
    const all = outcomes.map((each) =>
      'fault' in each ? each.fault : 'the PASSporT is a replay: another call has used it',
    )
    return { refused: [...new Set([...all, ...faults])].slice(0, MOST_FAULTS_SHOWN).join('; ') }
  }

  #examineAndFetch(examination: Examination, moment: Moment): Outcome[] | Promise<Outcome[]> {
    const chains = examination
      .x5us()
      .map((x5u) => this.credentials.fetchChain(x5u))
      .filter((download) => download !== undefined)
    const outcomes = examination.outcomes()
    if (chains.length === 0 || hasFullProof(outcomes))
      return this.#withCrls(examination, outcomes, moment)
    // One good header suffices, so a slow server behind another must not hold it up.
    const enough = new Promise<void>((resolve, reject) => {
      const arrivals = chains.map(async (chain) => {
        await chain
        if (hasFullProof(examination.outcomes())) resolve()
      })
      Promise.all(arrivals).then(() => resolve(), reject)
    })
    return moment
      .wait('shaken', enough)
      .then(() => this.#withCrls(examination, examination.outcomes(), moment))
  }

  #withCrls(
    examination: Examination,
    outcomes: Outcome[],
    moment: Moment,
  ): Outcome[] | Promise<Outcome[]> {
    const crls: Promise<void>[] = []
    for (const { credentials } of proofsIn(outcomes)) {
      for (const trusted of credentials) crls.push(...this.credentials.fetchCrls(trusted))
    }
    if (crls.length === 0) return outcomes
    // Not `moment.wait`, since a late CRL is no gap. Half the time is left to the other checks.
    const waitMs = moment.leftMs() / 2
    if (waitMs <= 0) return outcomes
    return atMost(waitMs, Promise.all(crls)).then(() => examination.outcomes())
  }
}

function hasFullProof(outcomes: Outcome[]): boolean {
  return proofsIn(outcomes).some(({ attest }) => attest === 'A')
}

function proofsIn(outcomes: Outcome[]): Proof[] {
  return outcomes.filter((each) => 'passport' in each)
}
