import type { Lead, SearchMethod } from '../../protocol/referral.js'
import {
  judgeWhitelist,
  type WhitelistOutcome,
  type WhitelistTerms,
  whitelistTrust,
} from '../../protocol/whitelist.js'
import { atMost } from '../runtime/at-most.js'
import type { Question, Relay } from './relay.js'

/** A contact whose edge has fallen below this is no longer counted as one of the whitelist's. */
const LEAST_COUNTED_EDGE = 0.5
const MOST_REFERRERS = 8

export interface SearchTerms {
  method: SearchMethod
  hops: number
  decay: number
  budget: number
  whitelist: WhitelistTerms
}

export interface SearchRequest {
  id: string
  caller: string
  callee: string
  timeMs: number
  /** A contact whose signed referral the caller presents. */
  introducer?: string | undefined
}

export interface Referred {
  /** The callee's contacts that the shortest paths start at, the most trusted first. */
  via: string[]
  hops: number
  trust: number
  /** It rests on the referral that the caller presented, since its signer could not be asked. */
  isPresented?: boolean
}

export interface SearchResult {
  referral: Referred | undefined
  whitelist: WhitelistOutcome & { trust: number; listed: number; blocked: number }
  /** The callee's contacts that were asked, and how many of them answered in full. */
  asked: number
  answered: number
}

/** What has come in so far. */
class Findings {
  /** By level, and then by the callee's contact. */
  readonly rounds: Map<Question, Lead>[] = []

  constructor(
    private readonly questions: readonly Question[],
    private readonly terms: SearchTerms,
  ) {}

  get referral(): Referred | undefined {
    const paths = this.rounds.map((leads, depth) => {
      const found = [...leads]
        .map(([{ to, edge }, { trust }]) => ({
          to,
          trust: edge * trust * this.terms.decay ** (depth + 1),
        }))
        .filter(({ trust }) => trust > 0)
        .sort((one, other) => other.trust - one.trust)
      return {
        via: found.slice(0, MOST_REFERRERS).map(({ to }) => to),
        hops: depth + 2,
        trust: found[0]?.trust ?? 0,
      }
    })
    return paths.filter(({ trust }) => trust > 0).sort((one, other) => other.trust - one.trust)[0]
  }

  get whitelist(): SearchResult['whitelist'] {
    const count = (leads: Map<Question, Lead> | undefined, what: 'listed' | 'blocked'): number =>
      [...(leads ?? [])].reduce(
        (sum, [{ edge }, lead]) => sum + (edge >= LEAST_COUNTED_EDGE ? lead[what] : 0),
        0,
      )
    const counts = this.rounds.map((leads) =>
      Math.max(0, count(leads, 'listed') - count(leads, 'blocked')),
    )
    const { whitelist } = this.terms
    const friends = {
      listed: count(this.rounds[0], 'listed'),
      blocked: count(this.rounds[0], 'blocked'),
    }
    return {
      ...judgeWhitelist(counts, whitelist),
      trust: whitelistTrust(counts, whitelist.weight),
      ...friends,
    }
  }

  get answered(): number {
    return this.questions.filter((question) =>
      this.rounds.every((leads) => leads.has(question) && !leads.get(question)?.partial),
    ).length
  }
}

/**
 * One search serves both the referral network (Patankar, Nam, Kesidis and Das) and the expanded
 * whitelist. It ends as soon as both are decided, or with the answers so far when its time is up.
 */
export async function search(
  relay: Relay,
  request: SearchRequest,
  terms: SearchTerms,
): Promise<SearchResult> {
  const { id, caller, callee, introducer } = request
  const endMs = performance.now() + request.timeMs
  const leftMs = (): number => Math.max(0, Math.floor(endMs - performance.now()))
  const query = { id, caller, method: terms.method }
  const questions = await relay.open(query, callee, terms.budget, introducer)
  const findings = new Findings(questions, terms)

  let pass = (): void => undefined
  const passed = new Promise<void>((resolve) => {
    pass = resolve
  })
  const rounds: Promise<void>[] = []
  for (let depth = 0; depth <= terms.hops - 2 && questions.length > 0; depth++) {
    const leads = new Map<Question, Lead>()
    findings.rounds.push(leads)
    const round = relay.send({ ...query, depth, timeMs: leftMs() }, questions, (question, lead) => {
      leads.set(question, lead)
      if (lead.listed > 0 && findings.whitelist.result === 'pass') pass()
    })
    rounds.push(round)
    // One slow domain must not keep the search from going deeper; its answer still counts if it comes.
    await atMost(leftMs() / 2, Promise.race([round, passed]))
    const { referral, whitelist } = findings
    // A friend's block is first-hand, so no friend of a friend is asked to outweigh it.
    const isDecided = whitelist.result !== 'open' && (referral || whitelist.blocked > 0)
    if (isDecided || leftMs() === 0) break
  }
  await atMost(leftMs(), Promise.race([Promise.all(rounds), passed]))

  const silent = questions.find((each) => each.to === introducer && !findings.rounds[0]?.has(each))
  const presented = silent && {
    via: [silent.to],
    hops: 2,
    trust: silent.edge * terms.decay,
    isPresented: true,
  }
  const { referral, whitelist, answered } = findings
  const best = presented && presented.trust > (referral?.trust ?? 0) ? presented : referral
  return { referral: best, whitelist, asked: questions.length, answered }
}
