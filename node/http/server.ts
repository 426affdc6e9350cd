import { finished } from 'node:stream/promises'
import { type FastifyInstance, type FastifyReply, type FastifyRequest, fastify } from 'fastify'
import { SECOND_MS } from '../../protocol/time.js'
import type { Bearer } from '../access/tokens.js'
import { atMost } from '../runtime/at-most.js'
import type { Services } from '../services.js'
import type { Reloader } from '../setup/reload.js'
import type { Tls } from '../setup/tls.js'
import { UnreadableStore } from '../store/damage.js'
import { changeMadeBy } from './changes.js'
import { limitConnections } from './connections.js'
import { drainOnClose } from './drain.js'
import { freshnessFor } from './freshness.js'
import { Gate } from './gate.js'
import { type Problem, problem, problemFor } from './problems.js'
import { FileReply, type Route, TextReply } from './route.js'
import { readContent } from './route-input.js'
import { reloadRoute } from './routes/care.js'
import { allRoutes } from './routes/index.js'
import { shedUnderOverload } from './shedding.js'

export const HTTP_LIMITS = {
  bodyBytes: 512 * 1024,
  connections: 1024,
  /** For a whole request to arrive. */
  requestMs: 60 * SECOND_MS,
  /** For the answers under way at a stop, beyond a call's deadline. */
  drainMs: 5 * SECOND_MS,
  /** For the rest of a body that is too large. */
  discardMs: 2 * SECOND_MS,
} as const

export function createHttpServer(
  services: Services,
  reloader: Reloader,
  tls?: Tls['pair'],
): FastifyInstance {
  const { log, metrics } = services.env
  const refuse = (reply: FastifyReply, body: Problem): void => {
    metrics.dropped.inc({ door: 'http', reason: body.code })
    if (body.status === 401) reply.header('WWW-Authenticate', 'Bearer')
    void reply.status(body.status).type('application/problem+json').send(body)
  }
  const app = fastify({
    https: tls ? { ...tls, handshakeTimeout: HTTP_LIMITS.requestMs } : null,
    bodyLimit: HTTP_LIMITS.bodyBytes,
    requestTimeout: HTTP_LIMITS.requestMs,
    connectionTimeout: 2 * HTTP_LIMITS.requestMs,
    forceCloseConnections: true,
    exposeHeadRoutes: false,
    routerOptions: { maxParamLength: 2048, ignoreTrailingSlash: true },
    frameworkErrors: (error, _, reply) => refuse(reply, problemFor(error, HTTP_LIMITS.bodyBytes)),
  })
  const noteUse = limitConnections(app.server, HTTP_LIMITS.connections, () =>
    metrics.dropped.inc({ door: 'http', reason: 'connections' }),
  )
  shedUnderOverload(app.server, services, noteUse)
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, bytes, done) => done(null, bytes))
  app.setErrorHandler((error, request, reply) => {
    const body = problemFor(error, request.routeOptions.bodyLimit)
    if (request.routeOptions.url === '/v1/outbound') services.screener.missedOutbound()
    if (error instanceof UnreadableStore)
      log.warn({ route: request.routeOptions.url }, error.message)
    if (body.status === 500)
      log.error({ err: error, route: request.routeOptions.url }, 'request failed')
    if (body.status !== 413 || request.raw.complete) return refuse(reply, body)
    // A client that is cut off while it still sends reports a broken pipe, and not this answer.
    const arrived = finished(request.raw.resume()).catch(() => undefined)
    void atMost(HTTP_LIMITS.discardMs, arrived).then(() => refuse(reply, body))
  })
  app.setNotFoundHandler((request, reply) => {
    refuse(
      reply,
      problem(404, 'not-found', `no such route for ${request.method}; see /openapi.json`),
    )
  })
  drainOnClose(app, () => services.settings.screening.deadlineMs + HTTP_LIMITS.drainMs)
  const gate = new Gate(services.tokens, services.env, noteUse)
  for (const route of apiRoutes(services, reloader)) register(app, route, gate, services)
  return app
}

export function apiRoutes(services: Services, reloader: Reloader): Route[] {
  const routes = allRoutes(services)
  // Into the same array, which /openapi.json describes.
  routes.push(reloadRoute(reloader))
  return routes
}

function register(app: FastifyInstance, route: Route, gate: Gate, services: Services): void {
  const { audit, settings } = services
  const catchUp = freshnessFor(route, services)
  const rest = /\{(\w+)\*\}$/.exec(route.path)?.[1]
  const bearers = new WeakMap<FastifyRequest, Bearer | undefined>()
  app.route<{ Params: Record<string, string>; Body: Buffer | undefined }>({
    method: route.roles === 'public' ? [route.method, 'HEAD'] : route.method,
    url: route.path.replace(/\{\w+\*\}$/, '*').replace(/\{(\w+)\}/g, ':$1'),
    bodyLimit: Math.max(route.upload?.mostBytes ?? 0, HTTP_LIMITS.bodyBytes),
    // Before the body is read, so that only a token holder can make the node take one in.
    async onRequest(request, reply) {
      // First, since the token may have been made or revoked at another process.
      if (catchUp) await catchUp()
      bearers.set(request, gate.admit(route, request, reply))
    },
    async handler(request, reply) {
      // The body is here by now, and an import or erasure may take longer than a socket may idle.
      if ((route.upload && !route.body) || route.method === 'DELETE')
        request.raw.socket.setTimeout?.(0)
      const { query, body, upload } = readContent(route, request)
      const input = {
        params: rest ? { ...request.params, [rest]: request.params['*'] ?? '' } : request.params,
        query,
        body,
        upload,
        bearer: bearers.get(request),
        remoteAddress: request.ip,
        headers: request.headers,
        setHeader: (name: string, value: string) => void reply.header(name, value),
      }
      const result = await route.handle(input)
      const change = changeMadeBy(route, input, result, settings)
      if (change) await audit.record(change)
      reply
        .status(route.status ?? 200)
        .header('Cache-Control', 'no-store')
        .header('X-Content-Type-Options', 'nosniff')
      if (result instanceof FileReply) {
        const name = result.name?.replace(/[^\w.+@-]/g, '_')
        if (name) reply.header('Content-Disposition', `attachment; filename="${name}"`)
        return reply.type(result.type).send(result.content)
      }
      return result instanceof TextReply ? reply.type(result.type).send(result.text) : result
    },
  })
}
