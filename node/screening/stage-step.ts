import { ANONYMOUS } from '../../protocol/address.js'
import type { Reason } from '../../protocol/verdict.js'
import type { PuzzledCall } from '../stages/puzzles.js'
import type { StageFact, Stages } from '../stages/stages.js'
import type { Call } from './call.js'
import type { Facts } from './facts.js'
import type { Inquiry } from './inquiry.js'
import { puzzle, stake } from './stages/members.js'
import { ALLOW, type Asked, LABEL, type Stage, type Staged } from './stages/stage.js'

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

function canRemember({ store }: Stages['parts']): boolean {
  return !store.isCongested && store.fault === undefined
}
