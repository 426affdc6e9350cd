import type { SigningKey } from '../signed.js'
import { cardDigest, issueCallProof, PROOF_HEADER, type ProvenCall } from './call-proof.js'
import { SCORECARD_HEADER } from './card.js'

/** Both headers, with their names and line ends, stay under this. */
export const HEADER_BUDGET = 1000
const FRAMING = `${SCORECARD_HEADER}: \r\n${PROOF_HEADER}: \r\n`.length
const REFERENCE = 'ref:'

export interface CardHeaders extends Record<string, string> {
  [SCORECARD_HEADER]: string
  [PROOF_HEADER]: string
}

/** The headers for one call. A card that does not fit is named by its digest. */
export function cardHeaders(call: ProvenCall, key: SigningKey, nowMs: number): CardHeaders {
  const proof = issueCallProof(call, key, nowMs)
  const fits = FRAMING + call.card.length + proof.length < HEADER_BUDGET
  return {
    [SCORECARD_HEADER]: fits ? call.card : REFERENCE + cardDigest(call.card),
    [PROOF_HEADER]: proof,
  }
}

/** The digest of the card that a header only refers to. */
export function referencedCard(header: string): string | undefined {
  return header.startsWith(REFERENCE) ? header.slice(REFERENCE.length) : undefined
}
