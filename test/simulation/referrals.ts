/**
 * The node's own search, edges, checks and scoring on a real friendship graph, split over 20
 * domains. Wanted calls are that study's real calls. The spammers and their calls are simulated.
 */
import { readFileSync } from 'node:fs'
import { Judge } from '../../node/screening/judge.js'
import { parseSettings } from '../../node/setup/settings-file.js'
import { Edges } from '../../node/social/edges.js'
import { Relay } from '../../node/social/relay.js'
import { search } from '../../node/social/search.js'
import { MemoryStore } from '../../node/store/memory-store.js'
import { dataPath } from '../support/public-data.js'
import { seeded } from './random.js'

const DOMAINS = 20
const SPAMMERS = 10
const SPAM_CALLS = 3000
const SPAM_DOMAIN = 'spam.example'

/**
 * The paper refuses whoever is not referred, which no default here does. These policies do: an
 * unlisted caller starts so high that only this much credit from contacts gets them through.
 */
export const POLICIES = {
  'whitelist passes': parseSettings(
    'domain: x.example\nscreening: {weights: {stranger: 100}}\npolicy: {bands: {reject: 81}}',
    '',
  ),
  'one friend refers': parseSettings('domain: x.example\nscreening: {weights: {stranger: 94}}', ''),
}

function rows(name: string) {
  const lines = readFileSync(dataPath('copenhagen', name), 'utf8').trim().split('\n')
  return lines.slice(1).map((line) => line.split(',').map(Number))
}

function buildWorld(random, tricked: number) {
  const homes = new Map<number, string>()
  const addressOf = (user: number) => {
    if (!homes.has(user)) homes.set(user, `u${user}@d${random.below(DOMAINS)}.example`)
    return homes.get(user)
  }
  const lists = new Map<string, Map<string, 'allow' | 'block'>>()
  const enter = (owner, address, list) =>
    lists.set(owner, (lists.get(owner) ?? new Map()).set(address, list))
  for (const [one, other] of rows('fb_friends.csv').filter(([a, b]) => a !== b)) {
    enter(addressOf(one), addressOf(other), 'allow')
    enter(addressOf(other), addressOf(one), 'allow')
  }
  const users = [...lists.keys()]
  const spammers = Array.from({ length: SPAMMERS }, (_, n) => `s${n}@${SPAM_DOMAIN}`)
  for (const spammer of spammers)
    for (let n = 0; n < tricked; n++) enter(random.pick(users), spammer, 'allow')

  // Only calls between people who are in the graph: about the others it says nothing.
  const wanted = rows('calls.csv')
    .filter(([, caller, callee]) => caller !== callee && homes.has(caller) && homes.has(callee))
    .map(([time, caller, callee]) => ({
      time,
      caller: addressOf(caller),
      callee: addressOf(callee),
      isSpam: false,
    }))
  const span = wanted.at(-1).time
  const spam = Array.from({ length: SPAM_CALLS }, () => ({
    time: random.next() * span,
    caller: random.pick(spammers),
    callee: random.pick(users),
    isSpam: true,
  }))
  return { lists, enter, calls: [...wanted, ...spam].sort((one, other) => one.time - other.time) }
}

function buildNetwork(lists, edges) {
  const domainOf = (address: string) => address.split('@')[1]
  const circle = {
    contactsOf: async (owner) =>
      [...(lists.get(owner) ?? [])]
        .filter(([, list]) => list === 'allow')
        .map(([address]) => ({ address, domain: domainOf(address) })),
    speaksTo: (owner, asker) => lists.get(owner)?.get(asker) === 'allow',
    opinion: (owner, address) => lists.get(owner)?.get(address),
    edge: (...edge) => edges.edge(...edge),
  }
  const traffic = { messages: 0 }
  const relays = new Map<string, Relay>()
  const courier = async (domain, query, asks) => {
    traffic.messages += 2
    if (domain !== SPAM_DOMAIN) return relayOf(domain).answer(query, asks)
    // The spammers' own node vouches for every spammer, as strongly as the protocol lets it.
    const isSpammer = domainOf(query.caller) === SPAM_DOMAIN
    return asks.map(() => ({ trust: isSpammer ? 1 : 0, listed: isSpammer ? 1000 : 0, blocked: 0 }))
  }
  const relayOf = (domain: string) => {
    if (!relays.has(domain)) relays.set(domain, new Relay(domain, circle, courier))
    return relays.get(domain)
  }
  return { traffic, relayFor: (address: string) => relayOf(domainOf(address)) }
}

/** `tricked` is how many users each spammer has talked into listing them. */
export async function simulate({ seed, method, tricked, policy }) {
  const settings = POLICIES[policy]
  const judge = new Judge(settings)
  const random = seeded(seed)
  const { lists, enter, calls } = buildWorld(random, tricked)
  const edges = new Edges(new MemoryStore())
  const { traffic, relayFor } = buildNetwork(lists, edges)
  const terms = { ...settings.referrals, method }
  const tally = { spam: 0, spamRefused: 0, wanted: 0, wantedLost: 0, unlisted: 0, searches: 0 }

  for (const { caller, callee, isSpam } of calls) {
    const listed = lists.get(callee).get(caller)
    let rings = listed === 'allow'
    if (!listed) {
      const id = `${seed}-${++tally.searches}`
      const social = await search(relayFor(callee), { id, caller, callee, timeMs: 10_000 }, terms)
      rings =
        judge.decide({ caller: { withheld: false } }, { social, isVerified: true, gaps: [] })
          .action !== 'reject'
      if (rings && social.referral) edges.adjust(callee, social.referral.via, isSpam ? -1 : 1)
    }
    // As in the paper, whoever takes a spam call knows it. Here they also block its caller.
    if (isSpam && rings) enter(callee, caller, 'block')
    if (isSpam)
      Object.assign(tally, {
        spam: tally.spam + 1,
        spamRefused: tally.spamRefused + Number(!rings),
      })
    else
      Object.assign(tally, {
        wanted: tally.wanted + 1,
        wantedLost: tally.wantedLost + Number(!rings),
        unlisted: tally.unlisted + Number(!listed),
      })
  }
  return {
    spamRefused: tally.spamRefused / tally.spam,
    wantedLost: tally.wantedLost / tally.wanted,
    unlistedWantedLost: tally.wantedLost / tally.unlisted,
    wantedCalls: tally.wanted,
    unlistedWantedCalls: tally.unlisted,
    messagesPerSearch: traffic.messages / tally.searches,
  }
}
