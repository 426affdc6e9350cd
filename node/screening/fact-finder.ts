import { ANONYMOUS, covers, domainOf } from '../../protocol/address.js'
import type { PathExaminer } from '../dns/path-examiner.js'
import type { Directory, Member } from '../federation/directory.js'
import type { Behaviour } from '../history/behaviour/behaviour.js'
import { appraise } from '../identity/appraisal.js'
import type { ProvenCall } from '../identity/card-checker.js'
import type { Identities } from '../identity/identities.js'
import type { ReceivedCall } from '../identity/received-call.js'
import type { Policies } from '../policy/policies.js'
import type { Redress } from '../policy/redress.js'
import type { Relations } from '../relations/relations.js'
import type { Assessor, DomainAssessment } from '../reputation/assessor.js'
import { assuranceOf } from '../reputation/ledger.js'
import { evidenceName, type Opinions } from '../reputation/opinions.js'
import type { Rules } from '../rules/rules.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import type { Shaken } from '../shaken/shaken.js'
import type { Social } from '../social/social.js'
import type { AudioDesk } from '../stages/audio-desk.js'
import type { ChallengeResults } from '../stages/results.js'
import type { Stages } from '../stages/stages.js'
import type { Demands } from '../subscribers/demands.js'
import type { Emergencies } from '../subscribers/emergency.js'
import type { Lists } from '../subscribers/lists.js'
import type { Call } from './call.js'
import { type Facts, provenBy } from './facts.js'
import type { Inquiry } from './inquiry.js'
import type { Judge } from './judge.js'
import { examineStages } from './stage-step.js'

export interface FactSources {
  settings: Settings
  emergencies: Emergencies
  lists: Lists
  demands: Demands
  relations: Relations
  social: Social
  directory: Directory
  identities: Identities
  shaken: Shaken
  pathExaminer: PathExaminer
  assessor: Assessor
  opinions: Opinions
  behaviour: Behaviour
  policies: Policies
  redress: Redress
  rules: Rules
  challengeResults: ChallengeResults
  stages: Stages
  audioDesk: AudioDesk
  env: Environment
}

/** Gathers the facts about an inbound call. A source that fails leaves a gap and stops nothing. */
export class FactFinder {
  constructor(
    private readonly sources: FactSources,
    private readonly judge: Judge,
  ) {}

  async about(call: Call, inquiry: Inquiry): Promise<Facts> {
    const { emergencies, directory, pathExaminer, social } = this.sources
    const facts: Facts = { isFederated: !!directory.root, isVerified: false, gaps: inquiry.gaps }
    if (emergencies.isService(call.callee))
      return { ...facts, isFederated: false, emergency: 'call' }
    if (inquiry.read('emergency', () => emergencies.awaitsCallback(call.callee)))
      facts.emergency = 'callback'
    facts.home = inquiry.read('domain', () => directory.homeOf(call.caller.address))
    facts.listed = inquiry.read('list', () => this.#listed(call, facts.home))
    inquiry.mayAsk = !facts.emergency && facts.listed?.list !== 'block'

    const { address: caller, host: callerHost, withheld } = call.caller
    const received = { ...call, caller, callerHost, withheld, callee: call.dialled }
    if (facts.emergency || facts.listed) {
      await this.#addIdentity(facts, received, inquiry)
      if (!facts.emergency) await this.#addStages(facts, call, inquiry)
      return facts
    }
    // All that needs the network starts before any of it is waited for. A search would carry a
    // withheld number out of this node.
    const path = inquiry.begin('path', () => pathExaminer.examine(received, facts.home, inquiry))
    const search = withheld
      ? undefined
      : inquiry.begin('referral', () => social.about({ ...call, caller }, inquiry))
    await this.#addIdentity(facts, received, inquiry)
    if (facts.isSpoofed) return facts
    if (search) facts.social = await search
    await this.#addStages(facts, call, inquiry)
    this.#addLocal(facts, call, inquiry)
    // Fast scoring: a caller whom contacts know well does not wait for DNS that cannot matter.
    if (path && !(facts.social && this.judge.isSafeFrom('path', call, facts)))
      facts.path = await path
    return facts
  }

  async #addStages(facts: Facts, call: Call, inquiry: Inquiry): Promise<void> {
    const { stages, challengeResults } = this.sources
    const { address: caller, withheld } = call.caller
    const stage = inquiry.read('challenge', () => examineStages(stages, call, facts, inquiry))
    facts.stage = stage instanceof Promise ? await inquiry.wait('challenge', stage) : stage
    const challenged = { caller, withheld, callee: call.callee, isVerified: facts.isVerified }
    facts.challenge = inquiry.read('challenge', () =>
      challengeResults.about(challenged, inquiry.nowMs),
    )
  }

  #addLocal(facts: Facts, call: Call, inquiry: Inquiry): void {
    const { relations, demands, social, behaviour } = this.sources
    const { address: caller, withheld } = call.caller
    const related = { ...call, caller, withheld, isVerified: facts.isVerified }
    facts.relation = inquiry.read('cross-media', () => relations.match(related, inquiry))
    facts.acquaintance = inquiry.read('learnt-contact', () =>
      social.acquaintances.get(call.callee, caller),
    )
    facts.conduct = inquiry.read('behaviour', () =>
      behaviour.about({ ...related, timeMs: inquiry.nowMs }),
    )
    facts.demand = inquiry.read('minimum-score', () => demands.forCallee(call.callee))
    inquiry.read('reputation', () => this.#addReputation(facts, call, inquiry.nowMs))
  }

  #listed({ caller, callee, sourceIp }: Call, home: Member | undefined): Facts['listed'] {
    const { settings, lists, directory } = this.sources
    // Which numbers are a member's is certified, whatever host someone writes behind one.
    const isCertified = caller.host === settings.domain || directory.member(caller.host ?? '')
    const writtenHost = isCertified ? undefined : caller.host
    const callerDomain = covers(settings, caller.address)
      ? settings.domain
      : (domainOf(caller.address) ?? home?.domain ?? writtenHost)
    return lists.match(callee, {
      caller: caller.address,
      callerDomain,
      withheld: caller.withheld,
      source: sourceIp,
    })
  }

  async #addIdentity(facts: Facts, call: ReceivedCall, inquiry: Inquiry): Promise<void> {
    const { identities, shaken } = this.sources
    const identity = inquiry.begin('scorecard', () =>
      identities.establish(call, facts.home, inquiry),
    )
    const attested = inquiry.begin('shaken', () => shaken.verify(call, inquiry))
    if (identity) Object.assign(facts, await identity)
    if (attested) facts.shaken = await attested
    const proven = provenBy(facts)
    if (proven) inquiry.read('scorecard', () => this.#addAppraisal(facts, proven))
    facts.isVerified = proven !== undefined || (facts.shaken?.isVerified ?? false)
    // A carrier's attestation, even one that could not be checked, leaves room for doubt.
    const isDoubted = facts.isVerified || facts.gaps.some(({ check }) => check === 'shaken')
    // Short codes, emergency services and trunk names also read as users of this domain.
    const mayBeForeign = domainOf(call.caller) === this.sources.settings.domain
    const isDenied = facts.origin?.answer === 'denied' && facts.origin.isSpoofed
    facts.isSpoofed = isDenied && !isDoubted && !mayBeForeign
  }

  #addAppraisal(facts: Facts, { verified, card, endorsement }: ProvenCall): void {
    const { directory, identities, assessor, settings } = this.sources
    facts.home = directory.member(verified.issuer)
    facts.appraisal =
      card && appraise(card, identities.networkScores.of(card.issuer).score, settings.scorecards)
    facts.endorsement = endorsement && {
      ...endorsement,
      weight: assessor.weightOf(endorsement.domain),
    }
  }

  #addReputation(
    facts: Facts,
    { caller: { address, withheld }, callee }: Call,
    nowMs: number,
  ): void {
    const { assessor, opinions } = this.sources
    const standingOf = (name: string | undefined): DomainAssessment | undefined =>
      name !== undefined && assessor.isReported(name) ? assessor.domain(name, nowMs) : undefined
    facts.standing = standingOf(facts.home?.domain)
    facts.signerStanding = standingOf(facts.shaken?.signer)
    if (address === ANONYMOUS) return
    const assurance = assuranceOf({
      vouchedBy: provenBy(facts)?.verified.issuer,
      attested: facts.shaken?.isVerified,
    })
    const name = evidenceName(address, withheld)
    const open = assessor.caller(address, assurance, nowMs)
    const hidden = withheld ? assessor.caller(name, assurance, nowMs) : undefined
    // Withholding a number must not shed its reputation.
    facts.reputation = hidden && (!open || hidden.suspicion > open.suspicion) ? hidden : open
    facts.isReportedByCallee = facts.reputation && opinions.hasReported(callee, name, assurance)
  }
}
