import { scopeCovers } from '../../certs/shaken/scope.js'
import { traceDiversions } from '../../protocol/passport/diversions.js'
import {
  type Attestation,
  type DivPassport,
  isFresh,
  isPassportSignedBy,
  type Passport,
  type ShakenPassport,
} from '../../protocol/passport/passport.js'
import { SECOND_MS } from '../../protocol/time.js'
import type { ReceivedCall } from '../identity/received-call.js'
import type { Credentials, Standing, Trusted } from './credentials.js'

/** A `shaken` PASSporT that holds for this call. */
export interface Proof {
  passport: ShakenPassport
  attest: Attestation
  signer: string
  /** Of that PASSporT, and then of each diversion. */
  credentials: Trusted[]
}

export type Outcome = Proof | { fault: string }

const LONGEST_URL_SHOWN = 200

/** Holds the PASSporTs of one call against it. It can be asked again once more is known. */
export class Examination {
  readonly #originals: ShakenPassport[]
  readonly #diversions: DivPassport[]
  readonly #signedBy = new Map<Passport, Trusted['chain']>()

  constructor(
    passports: readonly Passport[],
    private readonly call: ReceivedCall,
    private readonly nowMs: number,
    private readonly credentials: Credentials,
  ) {
    this.#originals = passports.filter((each) => each.ppt === 'shaken')
    this.#diversions = passports.filter((each) => each.ppt === 'div')
  }

  /** The certificates that could matter. A token that does not fit the call is worth no fetch. */
  x5us(): string[] {
    const fitting = this.#originals.filter((each) => !this.#misfit(each))
    const isForwarded = fitting.some(({ dest }) => !dest.includes(this.call.callee))
    const diversions = isForwarded ? this.#diversions.filter((each) => !this.#misfit(each)) : []
    return [...new Set([...fitting, ...diversions].map(({ x5u }) => x5u))]
  }

  outcomes(): Outcome[] {
    if (this.#originals.length === 0 && this.#diversions.length > 0) {
      return [{ fault: 'a div PASSporT came without the original one' }]
    }
    let checked: Map<DivPassport, Standing> | undefined
    const diversions = (): Map<DivPassport, Standing> => {
      checked ??= new Map(this.#diversions.map((each) => [each, this.#check(each, each.div)]))
      return checked
    }
    return this.#originals.map((passport) => {
      const own = this.#check(passport, passport.orig)
      if ('fault' in own) return own
      const isDirect = passport.dest.includes(this.call.callee)
      const onward = isDirect ? [] : this.#follow(passport, diversions())
      if ('fault' in onward) return onward
      const { attest } = passport
      return { passport, attest, signer: own.chain.signer, credentials: [own, ...onward] }
    })
  }

  #follow(
    original: ShakenPassport,
    standings: Map<DivPassport, Standing>,
  ): Trusted[] | { fault: string } {
    const { callee } = this.call
    const valid = [...standings].flatMap(([div, standing]) => ('path' in standing ? div : []))
    const route =
      traceDiversions(original, valid, callee) ??
      traceDiversions(original, this.#diversions, callee)
    const steps = route?.flatMap((div) => standings.get(div) ?? []) ?? []
    const broken = steps.find((step) => 'fault' in step)
    if (broken) return { fault: `a diversion is unproven: ${broken.fault}` }
    return steps.filter((step) => 'path' in step)
  }

  /** `number` is the one that the signer must have authority over. */
  #check(passport: Passport, number: string): Standing {
    const fault = this.#misfit(passport)
    if (fault) return { fault }
    // The URL of a certificate for one number may well spell that number out.
    const mayShow = !this.call.withheld && passport.x5u.length <= LONGEST_URL_SHOWN
    const shownAs = mayShow ? `the certificate at ${passport.x5u}` : 'the certificate'
    const standing = this.credentials.behind(passport.x5u, shownAs, this.nowMs)
    if ('fault' in standing) return standing
    const { chain, path } = standing
    if (this.#signedBy.get(passport) !== chain) {
      if (!isPassportSignedBy(passport, chain.leaf.publicKey)) {
        return { fault: 'the signature does not match the certificate' }
      }
      this.#signedBy.set(passport, chain)
    }
    const isCovered = path.every(({ scope }) => !scope || scopeCovers(scope, number))
    return isCovered ? standing : { fault: "the signer's certificate does not cover the number" }
  }

  /** What shows without any certificate. */
  #misfit(passport: Passport): string | undefined {
    const { caller, callee } = this.call
    if (passport.orig !== caller) return 'the PASSporT is for another caller'
    if (passport.ppt === 'shaken' && !traceDiversions(passport, this.#diversions, callee)) {
      return 'the PASSporT is for another callee'
    }
    if (isFresh(passport, this.nowMs)) return undefined
    const ageSeconds = Math.floor((this.nowMs - passport.issuedMs) / SECOND_MS)
    return ageSeconds > 0
      ? `the PASSporT is stale: it was signed ${ageSeconds} s ago`
      : `the PASSporT is dated ${-ageSeconds} s ahead of this node's clock`
  }
}
