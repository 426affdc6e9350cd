import type { Identities } from '../../protocol/passport/identity-header.js'
import type { Attestation } from '../../protocol/passport/passport.js'
import type { Moment, ReceivedCall } from '../identity/received-call.js'
import { atMost } from '../runtime/at-most.js'
import type { Credentials } from './credentials.js'
import { Examination, type Outcome, type Proof } from './examination.js'
import type { TokenUses } from './token-uses.js'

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
    private readonly uses: TokenUses,
    private readonly deadlineMs: () => number,
  ) {}

  async verify(
    { passports, faults }: Identities,
    call: ReceivedCall,
    moment: Moment,
  ): Promise<Verification> {
    const examination = new Examination(passports, call, moment.nowMs, this.credentials)
    const outcomes = moment.mayAsk
      ? await this.#examineAndFetch(examination, moment)
      : examination.outcomes()

    // No await from here on, so that two calls with one token cannot both find it unused.
    const proofs = proofsIn(outcomes)
    const [best] = proofs
      .filter(({ passport }) => !this.uses.isReplay(passport, call))
      .sort((a, b) => a.attest.localeCompare(b.attest))
    if (!moment.isDryRun) for (const { passport } of proofs) this.uses.record(passport, call)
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

  async #examineAndFetch(examination: Examination, moment: Moment): Promise<Outcome[]> {
    const startMs = performance.now()
    const chains = examination.x5us().flatMap((x5u) => this.credentials.fetchChain(x5u) ?? [])
    let outcomes = examination.outcomes()
    const hasFullProof = (): boolean => proofsIn(outcomes).some(({ attest }) => attest === 'A')
    if (chains.length > 0 && !hasFullProof()) {
      // One good header suffices, so a slow server behind another must not hold it up.
      const enough = new Promise<void>((resolve, reject) => {
        const arrivals = chains.map(async (chain) => {
          await chain
          outcomes = examination.outcomes()
          if (hasFullProof()) resolve()
        })
        Promise.all(arrivals).then(() => resolve(), reject)
      })
      await moment.wait('shaken', enough)
      outcomes = examination.outcomes()
    }

    const crls = proofsIn(outcomes)
      .flatMap(({ credentials }) => credentials)
      .flatMap((trusted) => this.credentials.fetchCrls(trusted))
    if (crls.length === 0) return outcomes
    // Not `moment.wait`, since a late CRL is no gap. Half the time is left to the other checks.
    const waitMs = (this.deadlineMs() - (performance.now() - startMs)) / 2
    if (waitMs > 0) await atMost(waitMs, Promise.all(crls))
    return examination.outcomes()
  }
}

function proofsIn(outcomes: Outcome[]): Proof[] {
  return outcomes.filter((each) => 'passport' in each)
}
