import { ANONYMOUS, covers, domainOf } from '../../protocol/address.js'
import type { PathExaminer } from '../dns/path-examiner.js'
import type { Directory, Member } from '../federation/directory.js'
import type { CardChecker } from '../identity/card-checker.js'
import type { Assessor } from '../reputation/assessor.js'
import type { Opinions } from '../reputation/opinions.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import type { Shaken } from '../shaken/shaken.js'
import type { Emergencies } from '../subscribers/emergency.js'
import type { Lists } from '../subscribers/lists.js'
import type { Call } from './call.js'
import type { Facts } from './facts.js'
import type { Inquiry } from './inquiry.js'

export interface FactSources {
  settings: Settings
  emergencies: Emergencies
  lists: Lists
  directory: Directory
  cardChecker: CardChecker
  shaken: Shaken
  pathExaminer: PathExaminer
  assessor: Assessor
  opinions: Opinions
  env: Environment
}

/** Gathers the facts about an inbound call. A source that fails leaves a gap and stops nothing. */
export class FactFinder {
  constructor(private readonly sources: FactSources) {}

  async about(call: Call, inquiry: Inquiry): Promise<Facts> {
    const { emergencies, directory, cardChecker, shaken, pathExaminer } = this.sources
    const facts: Facts = { isFederated: !!directory.root, isVerified: false, gaps: inquiry.gaps }
    if (emergencies.isService(call.callee))
      return { ...facts, isFederated: false, emergency: 'call' }
    if (inquiry.read('emergency', () => emergencies.awaitsCallback(call.callee))) {
      facts.emergency = 'callback'
    }
    facts.home = inquiry.read('domain', () => directory.homeOf(call.caller.address))
    facts.listed = inquiry.read('list', () => this.#listed(call, facts.home))

    inquiry.mayAsk = !facts.emergency && facts.listed?.list !== 'block'

    const { caller } = call
    const received = {
      ...call,
      caller: caller.address,
      callerHost: caller.host,
      withheld: caller.withheld,
    }
    const presented = cardChecker.check(received, inquiry)
    const attested = inquiry.read('shaken', () => shaken.verify(received, inquiry))
    const isOpen = !facts.emergency && !facts.listed
    const path =
      isOpen && inquiry.read('path', () => pathExaminer.examine(received, facts.home, inquiry))
    facts.scorecard = presented && (await inquiry.wait('scorecard', presented))
    facts.shaken = await attested?.catch((error) => inquiry.fail('shaken', error))
    facts.path = path ? await path.catch((error) => inquiry.fail('path', error)) : undefined
    facts.isVerified = facts.shaken?.isVerified ?? false
    if (facts.scorecard && 'verified' in facts.scorecard) {
      facts.isVerified = true
      facts.home = directory.member(facts.scorecard.verified.issuer)
    }
    if (!facts.listed && !facts.emergency && call.caller.address !== ANONYMOUS) {
      inquiry.read('reputation', () => this.#addReputation(facts, call, inquiry.nowMs))
    }
    return facts
  }

  #listed({ caller, callee, sourceIp }: Call, home: Member | undefined): Facts['listed'] {
    const { settings, lists } = this.sources
    // A proxy may write its own domain behind any number, which says nothing about the caller.
    const writtenHost = caller.host === settings.domain ? undefined : caller.host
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

  #addReputation(facts: Facts, { caller, callee }: Call, nowMs: number): void {
    const { assessor, opinions } = this.sources
    const { isVerified, home } = facts
    facts.reputation = assessor.caller(caller.address, isVerified, nowMs)
    facts.isReportedByCallee =
      facts.reputation && opinions.hasReported(callee, caller.address, isVerified)
    if (home && assessor.isReported(home.domain))
      facts.standing = assessor.domain(home.domain, nowMs)
  }
}
