import { covers } from '../../protocol/address.js'
import {
  formatPuzzle,
  MOST_WORK,
  PUZZLE_FIELD,
  PUZZLE_HEADER,
  readPuzzles,
} from '../../protocol/puzzle.js'
import { REFERRAL_HEADER } from '../../protocol/referral.js'
import { PROOF_HEADER } from '../../protocol/scorecard/call-proof.js'
import { STAKE_HEADER } from '../../protocol/stake.js'
import type { Reason } from '../../protocol/verdict.js'
import { type Soon, when } from '../runtime/soon.js'
import type { Call } from './call.js'
import type { FactSources } from './fact-finder.js'
import type { Inquiry } from './inquiry.js'

export interface Signature {
  headers: Record<string, string>
  reasons: Reason[]
}

type Parts = Pick<
  FactSources,
  'settings' | 'emergencies' | 'identities' | 'shaken' | 'social' | 'stages' | 'directory'
>

/** Signs a subscriber's call in every way that the node can, and records that it was placed. */
export function signOutbound(call: Call, inquiry: Inquiry, parts: Parts): Soon<Signature> {
  const { settings, emergencies, identities, shaken, social } = parts
  const { caller, callee } = call
  const subscribers = inquiry.isDryRun
    ? []
    : caller.addresses.filter((address) => covers(settings, address))
  for (const subscriber of subscribers) identities.placedCalls.noteCalling(subscriber)
  // An emergency call waits for nothing, not even a signature.
  if (emergencies.isService(callee)) {
    return {
      headers: {},
      reasons: [reason('emergency', 'a call to an emergency service always passes')],
    }
  }

  for (const subscriber of subscribers) {
    social.acquaintances.learn(subscriber, callee, { how: 'called', sinceMs: inquiry.nowMs })
  }
  const signing = inquiry.read('scorecard', () =>
    identities.cardIssuer.sign(caller, callee, inquiry.nowMs),
  )
  const card = signing && 'headers' in signing ? signing.headers : undefined
  if (card && !inquiry.isDryRun)
    identities.placedCalls.noteSigned(caller.address, callee, call.callId, card)
  const attested = inquiry.read('shaken', () => shaken.sign(caller, callee, inquiry.nowMs))
  const reasons = attested ? [reason('shaken', attested.detail)] : []
  if (signing) {
    reasons.unshift(
      reason(
        'scorecard',
        'unsigned' in signing ? `not signed: ${signing.unsigned}` : `signed by ${settings.domain}`,
      ),
    )
  }
  const introduction = card && social.introductions.heldFor(caller.address, callee)
  if (introduction) reasons.push(reason('referral', `carries a referral from ${introduction.by}`))
  const referral = introduction && { [REFERRAL_HEADER]: introduction.token }
  const staked =
    card && inquiry.read('stake', () => stakeOn(call, card[PROOF_HEADER], inquiry, parts))
  const solving = call.headers.has(PUZZLE_FIELD) ? solveFor(call, inquiry, parts) : undefined
  return when(solving, (solved) => ({
    headers: { ...card, ...attested?.headers, ...referral, ...staked?.headers, ...solved?.headers },
    reasons: [...reasons, ...(staked?.reasons ?? []), ...(solved?.reasons ?? [])],
  }))
}

function stakeOn(
  { caller, callee }: Call,
  proof: string,
  { nowMs, isDryRun }: Inquiry,
  { stages }: Parts,
): Signature | undefined {
  const staking = stages.stakes.payer.stake({ caller: caller.address, callee, proof }, nowMs)
  if (!staking) return undefined
  if ('unstaked' in staking) return remark('stake', `no stake: ${staking.unstaked}`)
  // A signed stake is worth credits, so a dry run hands none out.
  const headers = isDryRun ? undefined : { [STAKE_HEADER]: staking.token }
  return remark('stake', `stakes ${staking.amount} credits with ${staking.payee}`, headers)
}

/** The proxy asks again with the Puzzle header of a 419. This has its own limit, not the deadline. */
async function solveFor(call: Call, inquiry: Inquiry, parts: Parts): Promise<Signature> {
  const { settings, directory, stages } = parts
  const unsolved = (why: string): Signature => remark('puzzle', `not solved: ${why}`)
  const mostWork = directory.member(settings.domain)?.record?.puzzles?.mostWork
  if (!mostWork) return unsolved('the record of this domain does not say "--puzzles"')
  if (!covers(settings, call.caller.address)) return unsolved('the caller is no subscriber')
  const puzzle = readPuzzles(call.headers.get(PUZZLE_FIELD) ?? []).find(({ work }) => work > 0)
  if (!puzzle) return unsolved('the Puzzle header is malformed, or leaves no work')
  if (puzzle.work > Math.min(mostWork, MOST_WORK))
    return unsolved(`it takes ${puzzle.work} bits of work, and the limit is ${mostWork}`)
  if (inquiry.isDryRun) return unsolved('a dry run does no work')
  const { solveMs } = settings.stages.puzzle
  const solving = await stages.solver.solve(puzzle, call.caller.address, solveMs)
  if ('unsolved' in solving) return unsolved(solving.unsolved)
  const headers = { [PUZZLE_HEADER]: formatPuzzle(solving.solution) }
  return remark('puzzle', `solved a puzzle of ${puzzle.work} bits`, headers)
}

function remark(check: string, detail: string, headers: Signature['headers'] = {}): Signature {
  return { headers, reasons: [reason(check, detail)] }
}

function reason(check: string, detail: string): Reason {
  return { check, points: 0, detail }
}
