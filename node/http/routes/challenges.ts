import { z } from 'zod'
import { readParty } from '../../../protocol/address.js'
import { at, VouchlineError } from '../../../protocol/errors.js'
import { formatHostPort } from '../../../protocol/ip.js'
import type { Services } from '../../services.js'
import { codeSchema } from '../../stages/audio-codes.js'
import { PROMPT_NAMES } from '../../stages/audio-prompts.js'
import { AUDIO_TESTS } from '../../stages/audio-settings.js'
import { SAMPLE_RATE } from '../../stages/audio-wav.js'
import { DOMAIN_OWNER } from '../../subscribers/owner.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'

const statusView = z.object({
  enabled: z.boolean(),
  /** Absent while no door is open. */
  address: z.string().optional(),
  tests: z.array(z.enum(AUDIO_TESTS)),
  running: z.number(),
  maxCalls: z.number(),
  bridged: z.number(),
  maxBridged: z.number(),
})
const promptsView = z.object({
  prompts: z.array(
    z.object({ name: z.string(), seconds: z.number(), file: z.string().optional() }),
  ),
})
const codeView = z.object({
  owner: z.string(),
  hasCode: z.boolean(),
  setAt: z.string().optional(),
  wrongGuesses: z.number(),
  isLocked: z.boolean(),
})
const passesView = z.object({
  owner: z.string(),
  passes: z.array(
    z.object({
      caller: z.string(),
      kind: z.string(),
      needsProof: z.boolean(),
      passedAt: z.string(),
      expiresAt: z.string(),
    }),
  ),
})
const pardonView = z.object({ caller: z.string(), dropped: z.number() })

export type ChallengeStatus = z.infer<typeof statusView>
export type PromptsView = z.infer<typeof promptsView>
export type CodeView = z.infer<typeof codeView>
export type PassesView = z.infer<typeof passesView>
export type PardonView = z.infer<typeof pardonView>

type Input = RouteInput<unknown, unknown>

export function challengeRoutes(services: Services): Route[] {
  const { audioDesk, challengeResults, settings, store } = services
  const subscriberIn = (input: Input): string => {
    const owner = ownerIn(input, settings)
    if (owner !== DOMAIN_OWNER) return owner
    throw new VouchlineError(
      'invalid-input',
      'owner: the domain has no code or passes; name a subscriber',
    )
  }
  const callerIn = ({ params }: Input): string =>
    at('caller', () => readParty(params.caller ?? '', settings, 'theirs').address)
  const codeOf = (owner: string): CodeView => ({ owner, ...audioDesk.codes.status(owner) })
  const passesOf = async (owner: string): Promise<PassesView> => ({
    owner,
    passes: await challengeResults.remembered(owner),
  })
  const roles = ['subscriber'] as const
  const code = { path: '/v1/challenges/codes/{owner}', roles, result: codeView } as const

  return [
    route({
      method: 'GET',
      path: '/v1/challenges',
      summary: 'Show where audio challenges are answered, and how many run',
      roles: [],
      result: statusView,
      handle() {
        const { enabled, tests, maxCalls, maxBridged } = settings.challenge
        const door = typeof audioDesk.door === 'object' ? audioDesk.door : undefined
        const load = door?.load() ?? { running: 0, bridged: 0 }
        const address = door && formatHostPort(door.address)
        return { enabled, address, tests, ...load, maxCalls, maxBridged }
      },
    }),
    route({
      method: 'GET',
      path: '/v1/challenges/prompts',
      summary: 'Check the prompts as they are on disk',
      roles: [],
      result: promptsView,
      async handle() {
        const { prompts, own } = await audioDesk.readPrompts()
        const seconds = ({ length }: Int16Array): number =>
          Math.round(length / (SAMPLE_RATE / 100)) / 100
        return {
          prompts: PROMPT_NAMES.map((name) => ({
            name,
            seconds: seconds(prompts[name]),
            file: own[name],
          })),
        }
      },
    }),
    route({
      ...code,
      method: 'GET',
      summary: 'Show whether a subscriber has a code for family and friends',
      handle: (input) => codeOf(subscriberIn(input)),
    }),
    route({
      ...code,
      method: 'PUT',
      summary: 'Set the code that gets family and friends past a challenge',
      body: z.strictObject({ code: codeSchema }),
      async handle(input) {
        const owner = subscriberIn(input)
        await audioDesk.codes.set(owner, input.body.code)
        return codeOf(owner)
      },
    }),
    route({
      ...code,
      method: 'DELETE',
      summary: 'Drop the code',
      async handle(input) {
        const owner = subscriberIn(input)
        if (!audioDesk.codes.remove(owner))
          throw new VouchlineError('not-found', `${owner} has no code`)
        await store.commit()
        return codeOf(owner)
      },
    }),
    route({
      method: 'GET',
      path: '/v1/challenges/passes/{owner}',
      summary: 'List the callers who passed a challenge for a subscriber',
      roles,
      result: passesView,
      handle: (input) => passesOf(subscriberIn(input)),
    }),
    route({
      method: 'DELETE',
      path: '/v1/challenges/passes/{owner}/{caller*}',
      summary: 'Forget that a caller passed',
      roles,
      result: passesView,
      async handle(input) {
        const [owner, caller] = [subscriberIn(input), callerIn(input)]
        if (!challengeResults.forget(owner, caller))
          throw new VouchlineError('not-found', `${caller} has passed no challenge for ${owner}`)
        await store.commit()
        return passesOf(owner)
      },
    }),
    route({
      method: 'DELETE',
      path: '/v1/challenges/failures/{caller*}',
      summary: "Forget a caller's failed challenges",
      roles: [],
      result: pardonView,
      async handle(input) {
        const caller = callerIn(input)
        const dropped = challengeResults.pardon(caller)
        await store.commit()
        return { caller, dropped }
      },
    }),
  ]
}
