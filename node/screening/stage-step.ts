import { ANONYMOUS } from '../../protocol/address.js'
import { formatPuzzle, PUZZLE_HEADER, readPuzzles } from '../../protocol/puzzle.js'
import { firstHeader } from '../../protocol/sip/headers.js'
import { STAKE_HEADER } from '../../protocol/stake.js'
import type { Action, Reason } from '../../protocol/verdict.js'
import type { PuzzledCall } from '../stages/puzzles.js'
import type { StageFact, Stages } from '../stages/stages.js'
import type { Call } from './call.js'
import { type Facts, provenBy } from './facts.js'
import type { Inquiry } from './inquiry.js'

/** What a call gets in place of a bare `challenge` or `delay`. */
export interface Staged {
  action: Action
  /** With no points. */
  reasons: Reason[]
  /** The SIP URI that the proxy sends the call to. */
  redirect?: string | undefined
  /** The SIP status that the caller gets, where the call is sent nowhere. */
  status?: 419 | 480 | undefined
  headers?: Record<string, string> | undefined
}

interface Asked {
  id: string
  action: 'challenge' | 'delay'
  score: number
  /** The policy may drop no call: one that does not pass must still ring. */
  mustRing?: boolean | undefined
}

interface Turn {
  stages: Stages
  asked: Asked
  call: Call
  parties: PuzzledCall
  facts: Facts
  inquiry: Inquiry
  /** Adds a reason to the verdict. */
  say(detail: string, check?: string): void
}

/** Undefined leaves the call to the next stage. */
type Stage = (turn: Turn) => Omit<Staged, 'reasons'> | undefined

const ALLOW = { action: 'allow' } as const
const LABEL = { action: 'label' } as const

/** Picks the least intrusive stage that can be run. Where none can, the action is `label`. */
export function runStage(
  stages: Stages,
  asked: Asked,
  call: Call,
  facts: Facts,
  inquiry: Inquiry,
): Staged {
  const reasons: Reason[] = []
  const say = (detail: string, check: string = asked.action): void =>
    void reasons.push({ check, points: 0, detail })
  const turn = { stages, asked, call, parties: partiesOf(call, facts), facts, inquiry, say }
  for (const stage of ORDER[asked.action]) {
    const outcome = stage(turn)
    if (outcome) return { ...outcome, reasons }
  }
  say(`no ${asked.action} can be run, so the call is labelled`)
  return { ...LABEL, reasons }
}

/** Runs for every inbound call that is no emergency, once its identity is known. */
export function examineStages(
  { consents, delays }: Stages,
  call: Call,
  facts: Facts,
  { nowMs }: Inquiry,
): StageFact | undefined {
  const parties = partiesOf(call, facts)
  const consent = consents.answerFor(parties, nowMs)
  const hasWaited = facts.listed?.list === 'delay' && delays.secondsLeft(parties, nowMs) === 0
  return consent || hasWaited ? { consent, hasWaited } : undefined
}

function partiesOf({ caller, callee, callId }: Call, { isVerified }: Facts): PuzzledCall {
  return { caller: caller.address, withheld: caller.withheld, callee, callId, isVerified }
}

const exempt: Stage = ({ facts, inquiry, say }) => {
  if (facts.emergency) {
    say('an emergency call or its call-back is never held up')
    return ALLOW
  }
  if (facts.stage?.consent === 'approved') return ALLOW
  if (inquiry.gaps.length === 0) return undefined
  say('not everything could be checked, so the call is labelled and not held up')
  return LABEL
}

const delay: Stage = ({ stages: { delays, parts }, asked, parties, inquiry, say }) => {
  if (asked.mustRing) return undefined
  const left = delays.secondsLeft(parties, inquiry.nowMs)
  if (left === 0) {
    say('the caller came back after the wait')
    return ALLOW
  }
  if (left === undefined) {
    // A wait that is not remembered would never end.
    if (!canRemember(parts)) return undefined
    if (!inquiry.isDryRun) delays.begin(parties, inquiry.nowMs)
  }
  const seconds = left ?? parts.settings.stages.delay.seconds
  say(`the caller is asked to try again in ${seconds} s`)
  return { action: 'delay', status: 480, headers: { 'Retry-After': `${seconds}` } }
}

const passedBefore: Stage = ({ facts, say }) => {
  if (facts.challenge?.passedMs === undefined || facts.isReportedByCallee) return undefined
  say('the caller is not challenged again')
  return ALLOW
}

const stake: Stage = (turn) => {
  const { stages, asked, call, parties, facts, inquiry, say } = turn
  const token = firstHeader(call.headers, STAKE_HEADER.toLowerCase())
  const proven = provenBy(facts)?.verified
  if (!token || !proven || !mayBuyWay(turn, 'stake')) return undefined
  const { payee } = stages.stakes
  const offer = payee.examine(token, parties.caller, proven, inquiry.nowMs)
  if (!offer || 'refused' in offer) {
    if (offer) say(`the stake is not taken: ${offer.refused}`, 'stake')
    return undefined
  }
  if (!inquiry.isDryRun) payee.hold(asked.id, parties, offer.line)
  const { payer, amount } = offer.line
  say(`${payer} stakes ${amount} credits, which a spam report forfeits`, 'stake')
  return ALLOW
}

const puzzle: Stage = (turn) => {
  const { stages, call, parties, facts, inquiry, say } = turn
  const { puzzles, parts } = stages
  if (!mayBuyWay(turn, 'puzzle')) return undefined
  const offered = call.headers.get(PUZZLE_HEADER.toLowerCase())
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

const audio: Stage = ({ stages: { parts }, asked, call, parties, inquiry, say }) => {
  if (parts.settings.stages.skip.includes('audio')) return undefined
  const { method, requestUri } = call
  const sent = { ...parties, id: asked.id, mustRing: asked.mustRing, method, requestUri }
  const redirect = parts.audioDesk.admit(sent, inquiry.isDryRun)
  if (!redirect) return undefined
  say('sent to the audio challenge')
  return { action: 'challenge', redirect }
}

const consent: Stage = ({ stages: { consents, parts }, asked, call, parties, inquiry, say }) => {
  const isOn = parts.settings.stages.consent.methods.some((method) => method === call.method)
  // An approval of one caller with no address would be an approval of them all.
  if (!isOn || asked.mustRing || parties.caller === ANONYMOUS || !canRemember(parts))
    return undefined
  if (!consents.ask(parties, { id: asked.id, score: asked.score, method: call.method }, inquiry)) {
    say("the callee's queue of consent requests is full", 'consent')
    return undefined
  }
  say('the callee is asked for consent', 'consent')
  const warning = `399 ${parts.settings.domain} "The callee is asked for consent; try again later"`
  return { action: 'challenge', status: 480, headers: { Warning: warning } }
}

/** From least to most intrusive (Quittek et al., §3): the caller's domain, the caller, the callee. */
const ORDER = {
  challenge: [exempt, passedBefore, stake, puzzle, audio, consent],
  delay: [exempt, delay],
}

/** Neither credits nor work buy a way past the callee's own report. */
function mayBuyWay({ stages, parties, facts }: Turn, name: 'stake' | 'puzzle'): boolean {
  const isSkipped = stages.parts.settings.stages.skip.includes(name)
  return !isSkipped && !parties.withheld && !facts.isReportedByCallee
}

/** Only a call that came from another member's proxy, headers and all, can take a 419 back. */
function solvableWork(facts: Facts, ownDomain: string): number {
  const proven = provenBy(facts)
  if (!proven || facts.origin || proven.card?.isDeviceBound) return 0
  return facts.home?.domain === ownDomain ? 0 : (facts.home?.record?.puzzles?.mostWork ?? 0)
}

function canRemember({ store }: Stages['parts']): boolean {
  return !store.isCongested && store.fault === undefined
}
