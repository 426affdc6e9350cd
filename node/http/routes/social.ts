import { z } from 'zod'
import { canonicalAddress } from '../../../protocol/address.js'
import { at, VouchlineError } from '../../../protocol/errors.js'
import { MOST_HOPS, REFERRAL_HEADER, SEARCH_METHODS } from '../../../protocol/referral.js'
import { isoTime } from '../../../protocol/time.js'
import type { Services } from '../../services.js'
import { learntContact } from '../../social/acquaintances.js'
import { parseSubscriber } from '../../subscribers/owner.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'

const searchQuery = z.strictObject({
  caller: z.string('it is required'),
  method: z.enum(SEARCH_METHODS).optional(),
  hops: z.coerce.number().int().min(2).max(MOST_HOPS).optional(),
})
const whitelistQuery = searchQuery.extend({
  weight: z.coerce.number().min(0.05).max(1).optional(),
  threshold: z.coerce.number().min(0.5).max(0.99).optional(),
})

const searchView = z.object({
  caller: z.string(),
  callee: z.string(),
  method: z.enum(SEARCH_METHODS),
  hops: z.int(),
  /** The callee's contacts that were asked, and how many of them answered. */
  asked: z.int(),
  answered: z.int(),
  referral: z.object({ via: z.array(z.string()), hops: z.int(), trust: z.number() }).optional(),
  whitelist: z.object({
    result: z.enum(['pass', 'fail']),
    trust: z.number(),
    weight: z.number(),
    threshold: z.number(),
    listed: z.int(),
    blocked: z.int(),
    levels: z.array(z.object({ count: z.int(), pass: z.int(), fail: z.int().optional() })),
  }),
})
export type SearchView = z.infer<typeof searchView>

const contactsView = z.object({
  owner: z.string(),
  /** Contacts in member domains, with how far their referrals are trusted. */
  referrers: z.array(z.object({ address: z.string(), domain: z.string(), edge: z.number() })),
  learnt: z.array(learntContact),
})
export type ContactsView = z.infer<typeof contactsView>

const introductionView = z.object({
  by: z.string(),
  expiresAt: z.string(),
  headers: z.record(z.string(), z.string()),
})
export type IntroductionView = z.infer<typeof introductionView>

const preferences = z.object({ owner: z.string(), referrals: z.boolean() })
export type Preferences = z.infer<typeof preferences>

const rounded = (figure: number): number => Number(figure.toFixed(3))

export function socialRoutes({ social, settings }: Services): Route[] {
  const { contacts, acquaintances, introductions } = social
  const subscriberIn = (input: RouteInput<unknown, unknown>): string =>
    ownerIn(input, settings, parseSubscriber)
  const address = (field: string, text: string): string =>
    at(field, () => canonicalAddress(text, settings))
  const preferencesOf = (owner: string): Preferences => ({
    owner,
    referrals: !contacts.hasOptedOut(owner),
  })

  async function find(
    input: RouteInput<z.infer<typeof whitelistQuery>, unknown>,
  ): Promise<SearchView> {
    const [callee, caller] = [subscriberIn(input), address('caller', input.query.caller)]
    const usual = settings.referrals
    const { method = usual.method, hops = usual.hops } = input.query
    const { weight = usual.whitelist.weight, threshold = usual.whitelist.threshold } = input.query
    const { referral, whitelist, ...reach } = await social.find(caller, callee, {
      ...usual,
      method,
      hops,
      whitelist: { weight, threshold },
    })
    const result = whitelist.result === 'pass' ? 'pass' : 'fail'
    return {
      caller,
      callee,
      method,
      hops,
      ...reach,
      referral: referral && { ...referral, trust: rounded(referral.trust) },
      whitelist: { ...whitelist, result, trust: rounded(whitelist.trust), weight, threshold },
    }
  }

  async function contactsOf(owner: string): Promise<ContactsView> {
    const all = await contacts.contactsOf(owner)
    const referrers = all.map((each) => ({
      ...each,
      edge: rounded(contacts.edge(owner, each.address, all.length)),
    }))
    return { owner, referrers, learnt: await acquaintances.list(owner) }
  }

  const roles = ['subscriber'] as const
  return [
    route({
      method: 'GET',
      path: '/v1/referrals/{owner}',
      summary: "Search a callee's contacts for a referral of a caller",
      roles,
      query: searchQuery,
      result: searchView,
      handle: find,
    }),
    route({
      method: 'GET',
      path: '/v1/whitelist/{owner}',
      summary: "Ask whether a caller passes a callee's expanded whitelist",
      roles,
      query: whitelistQuery,
      result: searchView,
      handle: find,
    }),
    route({
      method: 'POST',
      path: '/v1/referrals/{owner}',
      summary: "Get a signed referral for a subscriber's coming calls to a callee",
      roles,
      body: z.strictObject({ callee: z.string() }),
      result: introductionView,
      async handle(input) {
        const { by, token, expiresMs } = await introductions.request(
          subscriberIn(input),
          address('callee', input.body.callee),
        )
        return { by, expiresAt: isoTime(expiresMs), headers: { [REFERRAL_HEADER]: token } }
      },
    }),
    route({
      method: 'GET',
      path: '/v1/contacts/{owner}',
      summary: "List a subscriber's referrers and learnt contacts",
      roles,
      result: contactsView,
      handle: (input) => contactsOf(subscriberIn(input)),
    }),
    route({
      method: 'DELETE',
      path: '/v1/contacts/{owner}/{address*}',
      summary: 'Forget a learnt contact',
      roles,
      result: contactsView,
      async handle(input) {
        const [owner, other] = [subscriberIn(input), address('address', input.params.address ?? '')]
        if (await acquaintances.remove(owner, other)) return contactsOf(owner)
        throw new VouchlineError('not-found', `${other} is no learnt contact of ${owner}`)
      },
    }),
    route({
      method: 'GET',
      path: '/v1/preferences/{owner}',
      summary: 'Show whether an owner takes part in referrals',
      roles,
      result: preferences,
      handle: (input) => preferencesOf(ownerIn(input, settings)),
    }),
    route({
      method: 'PUT',
      path: '/v1/preferences/{owner}',
      summary: 'Opt out of referrals, or back in',
      roles,
      body: z.strictObject({ referrals: z.boolean() }),
      result: preferences,
      async handle(input) {
        const owner = ownerIn(input, settings)
        await contacts.setOptedOut(owner, !input.body.referrals)
        return preferencesOf(owner)
      },
    }),
  ]
}
