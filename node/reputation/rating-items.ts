import type { KeyObject } from 'node:crypto'
import { covers } from '../../protocol/address.js'
import { shortName } from '../../protocol/digest.js'
import { VouchlineError } from '../../protocol/errors.js'
import {
  RATING,
  RATING_LIFE_MS,
  RATING_TIME_STEP_MS,
  type Rating,
  WANTED_TOTALS,
  type WantedTotals,
} from '../../protocol/rating.js'
import {
  CALL_PROOF,
  type CallProof,
  cardDigest,
  isMeantFor,
} from '../../protocol/scorecard/call-proof.js'
import { SCORECARD } from '../../protocol/scorecard/card.js'
import { importDeviceKey } from '../../protocol/scorecard/device.js'
import { isSignedBySync, type Lifetime, readToken } from '../../protocol/signed.js'
import { CLOCK_SKEW_MS, SECOND_MS, toSeconds } from '../../protocol/time.js'
import type { Directory } from '../federation/directory.js'
import { forged, type SignedItemKind, signedItems } from '../federation/replication/signed-items.js'
import type { Assessor } from './assessor.js'
import type { Ledger } from './ledger.js'

export const MOST_RATINGS_PER_MEMBER = 10_000

export interface RatingItemParts {
  directory: Directory
  ledger: Ledger
  assessor: Assessor
  ownDomain: string
  now: () => number
}

export function ratingItems({
  directory,
  ledger,
  ownDomain,
  now,
}: RatingItemParts): SignedItemKind<Rating> {
  return signedItems(
    {
      letter: 'r',
      format: RATING,
      mostPerIssuer: MOST_RATINGS_PER_MEMBER,
      perSecond: 0.2,
      inMemory: false,
      slot: ({ id }) => id,
      check: (rating) => checkRating(rating, directory),
      apply({ claims: { iss, spam } }, change) {
        // This domain's own reports are in the ledger already, shared or not.
        if (!spam || iss === ownDomain) return
        const { caller, at, proof, signer, attested } = spam
        const home = proof ? directory.certificate(readToken(CALL_PROOF, proof).kid) : undefined
        const sighting = {
          caller,
          timeMs: at * SECOND_MS,
          vouchedBy: home?.domain,
          signer,
          attested,
        }
        ledger.report(iss, sighting, change)
      },
    },
    directory,
    now,
  )
}

function checkRating(
  { iss, id, iat, exp, spam }: Rating & Lifetime,
  directory: Directory,
): boolean {
  if (!spam) return true
  const slack = toSeconds(2 * CLOCK_SKEW_MS + CALL_PROOF.longestLifeMs)
  if (spam.at > iat + slack) throw new VouchlineError('future-dated', 'it rates a future call')
  if (exp > spam.at + toSeconds(RATING_LIFE_MS) + slack)
    throw forged('the rating outlives its call')
  if (spam.proof === undefined) return true

  const proof = readToken(CALL_PROOF, spam.proof)
  const signer = directory.certificate(proof.kid)
  if (!signer) return false
  const { claims } = proof
  const isOfThisCall =
    claims.dest === id &&
    claims.orig === shortName(spam.caller) &&
    claims.iat >= spam.at - slack &&
    claims.iat <= spam.at + toSeconds(RATING_TIME_STEP_MS) + slack
  if (!isOfThisCall || !isMeantFor(claims, iss)) throw forged('its proof is of another call')
  const key =
    spam.card === undefined ? signer.publicKey : deviceKeyIn(spam.card, claims, signer.publicKey)
  if (!covers(signer, spam.caller) || !isSignedBySync(proof, key))
    throw forged('its proof is forged')
  return true
}

function deviceKeyIn(token: string, proof: CallProof, issuerKey: KeyObject): KeyObject {
  const card = readToken(SCORECARD, token)
  const { cnf, sub } = card.claims
  const isOfProof = cardDigest(token) === proof.card && sub === proof.orig
  if (!cnf || !isOfProof || !isSignedBySync(card, issuerKey))
    throw forged('its scorecard is forged')
  return importDeviceKey(cnf.jwk)
}

export function totalsItems({
  directory,
  assessor,
  now,
}: RatingItemParts): SignedItemKind<WantedTotals> {
  return signedItems(
    {
      letter: 't',
      format: WANTED_TOTALS,
      mostPerIssuer: 1,
      perSecond: 0.1,
      inMemory: true,
      slot: () => '',
      apply({ claims: { iss, iat, wanted } }, change) {
        if (change < 0) assessor.totals.delete(iss)
        else assessor.totals.set(iss, { asOfMs: iat * SECOND_MS, wanted: new Map(wanted) })
      },
    },
    directory,
    now,
  )
}
