import { z } from 'zod'
import { at } from '../../../protocol/errors.js'
import { isoTime } from '../../../protocol/time.js'
import { deviceRequest } from '../../identity/card-issuer.js'
import { deviceCard } from '../../identity/issued-cards.js'
import type { Services } from '../../services.js'
import { parseExpiry } from '../../subscribers/expiry.js'
import { parseSubscriber } from '../../subscribers/owner.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'

const roamingView = z.object({ subscriber: z.string(), until: z.string().optional() })
export type RoamingView = z.infer<typeof roamingView>

export function deviceRoutes({ identities, settings, env }: Services): Route[] {
  const { cardIssuer, issuedCards, placedCalls } = identities
  async function roam(input: RouteInput<unknown, unknown>, untilMs: number): Promise<RoamingView> {
    const subscriber = ownerIn(input, settings, parseSubscriber)
    await placedCalls.setRoaming(subscriber, untilMs)
    return { subscriber, until: untilMs > 0 ? isoTime(untilMs) : undefined }
  }
  return [
    route({
      method: 'POST',
      path: '/v1/devices/{owner}',
      summary: "Issue a card that is bound to a device's key",
      roles: [],
      body: deviceRequest,
      result: z.object({ id: z.string(), scorecard: z.string(), expiresAt: z.string() }),
      status: 201,
      handle: (input) => cardIssuer.bind(ownerIn(input, settings, parseSubscriber), input.body),
    }),
    route({
      method: 'GET',
      path: '/v1/devices/{owner}',
      summary: "List a subscriber's device cards, and who vouches for them",
      roles: ['subscriber'],
      result: z.object({ devices: z.array(deviceCard) }),
      handle: async (input) => ({
        devices: await issuedCards.devicesOf(ownerIn(input, settings, parseSubscriber)),
      }),
    }),
    route({
      method: 'PUT',
      path: '/v1/roaming/{owner}',
      summary:
        'Say that a subscriber calls through other networks, so that no call of theirs is denied',
      roles: ['subscriber'],
      body: z.strictObject({ until: z.string().max(64) }),
      result: roamingView,
      handle: (input) =>
        roam(
          input,
          at('until', () => parseExpiry(input.body.until, env.now())),
        ),
    }),
    route({
      method: 'DELETE',
      path: '/v1/roaming/{owner}',
      summary: "End a subscriber's roaming",
      roles: ['subscriber'],
      result: roamingView,
      handle: (input) => roam(input, 0),
    }),
  ]
}
