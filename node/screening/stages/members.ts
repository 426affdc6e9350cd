import { formatPuzzle, PUZZLE_FIELD, PUZZLE_HEADER, readPuzzles } from '../../../protocol/puzzle.js'
import { firstHeader } from '../../../protocol/sip/headers.js'
import { STAKE_HEADER } from '../../../protocol/stake.js'
import { type Facts, provenBy } from '../facts.js'
import { ALLOW, type Stage, type Turn } from './stage.js'

// The stages that a member's node passes for its caller, who notices nothing.

export const stake: Stage = (turn) => {
  const { stages, asked, call, parties, facts, inquiry, say } = turn
  const token = firstHeader(call.headers, STAKE_HEADER.toLowerCase())
  const proven = provenBy(facts)?.verified
  if (!proven || !mayBuyWay(turn, 'stake')) return undefined
  const { payee } = stages.stakes
  const { behaviour } = stages.parts
  if (!token) {
    if (!isFromMembersProxy(facts) || !payee.askedOf(proven.issuer)) return undefined
    say(`${proven.issuer} put no stake on this call`, 'stake')
    // With a solution, it is the same call once more.
    if (!inquiry.isDryRun && !call.headers.has(PUZZLE_FIELD))
      behaviour.notePayment(parties, 'asked')
    return undefined
  }
  const offer = payee.examine(token, parties.caller, proven, inquiry.nowMs)
  if ('refused' in offer) {
    say(`the stake is not taken: ${offer.refused}`, 'stake')
    return undefined
  }
  if (!inquiry.isDryRun) {
    payee.hold(asked.id, parties, offer.line)
    for (const step of ['asked', 'paid'] as const) behaviour.notePayment(parties, step)
  }
  const { payer, amount } = offer.line
  say(`${payer} stakes ${amount} credits, which a spam report forfeits`, 'stake')
  return ALLOW
}

export const puzzle: Stage = (turn) => {
  const { stages, call, parties, facts, inquiry, say } = turn
  const { puzzles, parts } = stages
  if (!mayBuyWay(turn, 'puzzle')) return undefined
  const offered = call.headers.get(PUZZLE_FIELD)
  if (offered) {
    const solution = puzzles.check(readPuzzles(offered), parties, inquiry.nowMs)
    if ('refused' in solution) {
      say(`the solution is refused: ${solution.refused}`, 'puzzle')
      return undefined
    }
    // It shows work and no person, so it pays for this call and is not remembered as a pass.
    if (!inquiry.isDryRun) puzzles.spend(solution.use, parties)
    say('the caller solved a puzzle', 'puzzle')
    return ALLOW
  }
  const { work } = parts.settings.stages.puzzle
  if (turn.asked.mustRing || work > solvableWork(facts, parts.settings.domain)) return undefined
  if (puzzles.wasLeftUnsolved(parties, inquiry.nowMs)) {
    say('the caller left the last puzzle unsolved', 'puzzle')
    return undefined
  }
  say(`${facts.home?.domain} is asked to solve a puzzle of ${work} bits`, 'puzzle')
  const headers = { [PUZZLE_HEADER]: formatPuzzle(puzzles.set(parties, work, inquiry)) }
  return { action: 'challenge', status: 419, headers }
}

/** Neither credits nor work buy a way past the callee's own report. */
function mayBuyWay({ stages, parties, facts }: Turn, name: 'stake' | 'puzzle'): boolean {
  const isSkipped = stages.parts.settings.stages.skip.includes(name)
  return !isSkipped && !parties.withheld && !facts.isReportedByCallee
}

/** Only such a call can bring a stake, or take a 419 back to its node. */
function isFromMembersProxy(facts: Facts): boolean {
  const proven = provenBy(facts)
  return proven !== undefined && !facts.origin && !proven.card?.isDeviceBound
}

function solvableWork(facts: Facts, ownDomain: string): number {
  if (!isFromMembersProxy(facts) || facts.home?.domain === ownDomain) return 0
  return facts.home?.record?.puzzles?.mostWork ?? 0
}
