import type { MemberCertificate } from '../../../certs/member-certificate.js'
import { codeOf, VouchlineError } from '../../../protocol/errors.js'
import type { Publication } from '../../../protocol/publication.js'
import {
  isSignedBy,
  type Lifetime,
  readToken,
  type SignedKind,
  timeliness,
  type Unverified,
} from '../../../protocol/signed.js'
import { CLOCK_SKEW_MS, SECOND_MS } from '../../../protocol/time.js'
import type { Directory } from '../directory.js'
import type { ItemKind } from './item.js'

export interface SignedItemRules<Claims>
  extends Pick<ItemKind, 'letter' | 'mostPerIssuer' | 'perSecond' | 'inMemory'> {
  format: SignedKind<Claims>
  slot(claims: Claims, signer: MemberCertificate): string
  /** Checks beyond the signature. Throws for a bad item; false where this node cannot tell. */
  check?(claims: Claims & Lifetime, signer: MemberCertificate): boolean
  apply(item: Unverified<Claims>, change: 1 | -1): void
}

export type SignedItemKind<Claims> = ItemKind & Pick<SignedItemRules<Claims>, 'format' | 'slot'>

export function forged(why: string): VouchlineError {
  return new VouchlineError('invalid-signature', why)
}

/** A kind of item that is a JWS, signed by a member for itself. */
export function signedItems<Claims extends Publication>(
  rules: SignedItemRules<Claims>,
  directory: Directory,
  now: () => number,
): SignedItemKind<Claims> {
  const { noun } = rules.format
  return {
    ...rules,
    apply: (body, change) => rules.apply(readToken(rules.format, body), change),
    async open(body) {
      const token = readKnownVersion(rules.format, body)
      const signer = token && directory.certificate(token.kid)
      if (!token || !signer) return undefined
      const { claims } = token
      const timeMs = claims.iat * SECOND_MS
      if (timeliness(claims, now()) === 'early') {
        throw new VouchlineError('future-dated', `the ${noun} is dated in the future`)
      }
      if (claims.iss !== signer.domain) throw forged(`the ${noun} speaks for another domain`)
      if (timeMs < signer.notBeforeMs - CLOCK_SKEW_MS || timeMs > signer.notAfterMs) {
        throw forged(`the ${noun} is dated outside its certificate's life`)
      }
      if (!(await isSignedBy(token, signer.publicKey))) throw forged(`the ${noun} is forged`)
      if (rules.check?.(claims, signer) === false) return undefined
      return {
        issuer: signer.domain,
        slot: rules.slot(claims, signer),
        version: claims.seq,
        signer: signer.serial,
        timeMs,
        expiresMs: claims.exp * SECOND_MS,
        content: token.signedPart,
      }
    },
  }
}

/** A version from a later release is no fault of its sender. */
function readKnownVersion<Claims>(
  format: SignedKind<Claims>,
  body: string,
): Unverified<Claims> | undefined {
  try {
    return readToken(format, body)
  } catch (error) {
    if (codeOf(error) === 'unsupported-version') return undefined
    throw error
  }
}
