import { ANONYMOUS, covers, domainOf } from '../../protocol/address.js'
import type { PathExaminer, PathFacts } from '../dns/path-examiner.js'
import type { Directory, Member } from '../federation/directory.js'
import type { Behaviour } from '../history/behaviour/behaviour.js'
import { appraise } from '../identity/appraisal.js'
import type { ProvenCall } from '../identity/card-checker.js'
import type { Identities, IdentityFacts } from '../identity/identities.js'
import type { Policies } from '../policy/policies.js'
import type { Redress } from '../policy/redress.js'
import type { Relations } from '../relations/relations.js'
import type { Assessor, DomainStanding } from '../reputation/assessor.js'
import { assuranceOf } from '../reputation/ledger.js'
import { evidenceName, type Opinions } from '../reputation/opinions.js'
import type { Rules } from '../rules/rules.js'
import type { Environment } from '../runtime/environment.js'
import { type Soon, when } from '../runtime/soon.js'
import type { Settings } from '../setup/settings.js'
import type { Shaken, ShakenFact } from '../shaken/shaken.js'
import type { Social, SocialFact } from '../social/social.js'
import type { AudioDesk } from '../stages/audio-desk.js'
import type { ChallengeResults } from '../stages/results.js'
import type { Stages } from '../stages/stages.js'
import type { Demands } from '../subscribers/demands.js'
import type { Emergencies } from '../subscribers/emergency.js'
import type { Lists } from '../subscribers/lists.js'
import type { Call } from './call.js'
import { type Facts, noFacts, provenBy } from './facts.js'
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

/** What may have to come over the network. */
interface Remote {
  identity: Soon<IdentityFacts | undefined>
  attested: Soon<ShakenFact | undefined>
  path: Soon<PathFacts | undefined>
  search: Soon<SocialFact | undefined>
}

/** Gathers the facts about an inbound call. A source that fails leaves a gap and stops nothing. */
export class FactFinder {
  constructor(
    private readonly sources: FactSources,
    private readonly judge: Judge,
  ) {}

  about(call: Call, inquiry: Inquiry): Soon<Facts> {
    const { emergencies, directory } = this.sources
    const facts = noFacts(!!directory.root, inquiry.gaps)
    if (emergencies.isService(call.callee)) {
      facts.isFederated = false
      facts.emergency = 'call'
      return facts
    }
    if (inquiry.read('emergency', () => emergencies.awaitsCallback(call.callee)))
      facts.emergency = 'callback'
    facts.home = inquiry.read('domain', () => directory.homeOf(call.caller.address))
    facts.listed = inquiry.read('list', () => this.#listed(call, facts.home))
    inquiry.mayAsk = !facts.emergency && facts.listed?.list !== 'block'

    const remote = this.#ask(call, facts, inquiry)
    const { identity, attested } = remote
    if (!(identity instanceof Promise || attested instanceof Promise))
      return this.#afterIdentity(call, facts, inquiry, remote, identity, attested)
    return Promise.all([identity, attested]).then((found) =>
      this.#afterIdentity(call, facts, inquiry, remote, ...found),
    )
  }

  /** All that needs the network starts before any of it is waited for. */
  #ask(call: Call, { emergency, listed, home }: Facts, inquiry: Inquiry): Remote {
    const { pathExaminer, social, identities, shaken } = this.sources
    const { callee, dialled, callId, sourceIp, headers } = call
    const { address: caller, host: callerHost, withheld } = call.caller
    const received = { caller, callerHost, withheld, callee: dialled, callId, sourceIp, headers }
    const isOpen = !emergency && !listed
    return {
      path: isOpen
        ? inquiry.begin('path', () => pathExaminer.examine(received, home, inquiry))
        : undefined,
      // A search would carry a withheld number out of this node.
      search:
        isOpen && !withheld
          ? inquiry.begin('referral', () => social.about({ caller, callee, headers }, inquiry))
          : undefined,
      identity: inquiry.begin('scorecard', () => identities.establish(received, home, inquiry)),
      attested: inquiry.begin('shaken', () => shaken.verify(received, inquiry)),
    }
  }

  #afterIdentity(
    call: Call,
    facts: Facts,
    inquiry: Inquiry,
    { search, path }: Remote,
    identity: IdentityFacts | undefined,
    attested: ShakenFact | undefined,
  ): Soon<Facts> {
    facts.scorecard = identity?.scorecard
    facts.origin = identity?.origin
    facts.shaken = attested
    this.#weighIdentity(facts, call, inquiry)
    if (facts.emergency || (facts.isSpoofed && !facts.listed)) return facts
    return when(search, (social) => {
      facts.social = social
      this.#addLocal(facts, call, inquiry)
      // Fast scoring: a caller whom contacts know well does not wait for DNS that cannot matter.
      if (!path || (social && this.judge.isSafeFrom('path', call, facts))) return facts
      return when(path, (found) => Object.assign(facts, { path: found }))
    })
  }

  #addLocal(facts: Facts, call: Call, inquiry: Inquiry): void {
    const { stages, challengeResults, relations, demands, social, behaviour } = this.sources
    const { callee, token, callId, headers, source } = call
    const { address: caller, withheld } = call.caller
    const { isVerified } = facts
    const timeMs = inquiry.nowMs
    const seen = { caller, withheld, isVerified, callee, token, callId, headers, source, timeMs }
    facts.stage = inquiry.read('challenge', () => examineStages(stages, call, facts, inquiry))
    facts.challenge = inquiry.read('challenge', () => challengeResults.about(seen, timeMs))
    if (facts.listed) return
    facts.relation = inquiry.read('cross-media', () => relations.match(seen, inquiry))
    facts.acquaintance = inquiry.read('learnt-contact', () =>
      social.acquaintances.get(callee, caller),
    )
    facts.conduct = inquiry.read('behaviour', () => behaviour.about(seen))
    facts.demand = inquiry.read('minimum-score', () => demands.forCallee(callee))
    inquiry.read('reputation', () => this.#addReputation(facts, call, timeMs))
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

  #weighIdentity(facts: Facts, { caller }: Call, inquiry: Inquiry): void {
    const proven = provenBy(facts)
    if (proven) inquiry.read('scorecard', () => this.#addAppraisal(facts, proven))
    facts.isVerified = proven !== undefined || (facts.shaken?.isVerified ?? false)
    // A carrier's attestation, even one that could not be checked, leaves room for doubt.
    const isDoubted = facts.isVerified || facts.gaps.some(({ check }) => check === 'shaken')
    // Short codes, emergency services and trunk names also read as users of this domain.
    const mayBeForeign = domainOf(caller.address) === this.sources.settings.domain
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
    const standingOf = (name: string | undefined): DomainStanding | undefined =>
      name === undefined ? undefined : assessor.standing(name, nowMs)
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
