import { z } from 'zod'
import { VouchlineError } from '../../../protocol/errors.js'
import type { Services } from '../../services.js'
import { openApiDocument } from '../openapi.js'
import { type Route, route, TextReply } from '../route.js'

const health = z.object({ status: z.literal('ok') })

/** `api` is read at each request, by when it holds these routes too. */
export function operationRoutes({ store, env }: Services, api: readonly Route[]): Route[] {
  const { registry } = env.metrics
  return [
    route({
      method: 'GET',
      path: '/healthz',
      summary: 'Whether the process answers',
      roles: 'public',
      result: health,
      handle: () => ({ status: 'ok' as const }),
    }),
    route({
      method: 'GET',
      path: '/readyz',
      summary: 'Whether the node can also store what it is told',
      roles: 'public',
      result: health,
      handle() {
        if (store.fault === undefined) return { status: 'ok' as const }
        throw new VouchlineError('unavailable', "the store cannot be written; see the node's log")
      },
    }),
    route({
      method: 'GET',
      path: '/metrics',
      summary: 'Prometheus metrics',
      roles: ['proxy'],
      result: z.string(),
      handle: async () => new TextReply(await registry.metrics(), registry.contentType),
    }),
    route({
      method: 'GET',
      path: '/openapi.json',
      summary: 'This API as OpenAPI 3.1',
      roles: ['proxy', 'subscriber'],
      result: z.record(z.string(), z.unknown()),
      handle: () => openApiDocument(api),
    }),
  ]
}
