import { z } from 'zod'
import { VouchlineError } from '../../../protocol/errors.js'
import { tokenInfo, tokenRequest } from '../../access/tokens.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

export function tokenRoutes({ tokens, settings }: Services): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/me',
      summary: 'Whose token this is',
      roles: ['proxy', 'subscriber'],
      result: tokenRequest.extend({ domain: z.string(), country: z.string().optional() }),
      handle({ bearer }) {
        if (!bearer) throw new VouchlineError('unauthorized', 'no token was sent')
        const { role, subscriber, name } = bearer
        return { role, subscriber, name, domain: settings.domain, country: settings.country }
      },
    }),
    route({
      method: 'POST',
      path: '/v1/tokens',
      summary: 'Create a token, which is shown only this once',
      roles: [],
      body: tokenRequest,
      result: tokenInfo.extend({ token: z.string() }),
      status: 201,
      handle: ({ body }) => tokens.create(body),
    }),
    route({
      method: 'GET',
      path: '/v1/tokens',
      summary: 'List tokens',
      roles: [],
      result: z.object({ tokens: z.array(tokenInfo) }),
      handle: async () => ({ tokens: await tokens.list() }),
    }),
    route({
      method: 'DELETE',
      path: '/v1/tokens/{id}',
      summary: 'Revoke a token',
      roles: [],
      result: tokenInfo,
      handle: ({ params }) => tokens.revoke(params.id ?? ''),
    }),
  ]
}
