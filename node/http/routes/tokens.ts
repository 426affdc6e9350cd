import { z } from 'zod'
import { tokenInfo, tokenRequest } from '../../access/tokens.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

export function tokenRoutes({ tokens }: Services): Route[] {
  return [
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
