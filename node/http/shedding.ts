import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import { parse as parseQuery } from 'node:querystring'
import { SIP_LIMITS } from '../../protocol/sip/message.js'
import type { Bearer } from '../access/tokens.js'
import type { Services } from '../services.js'
import { tokenIn } from './gate.js'
import { problemFor } from './problems.js'
import { type Route, TextReply } from './route.js'
import { readContent } from './route-input.js'
import { callRoutes } from './routes/screening.js'

const CALL_PATH = /^\/v1\/(?:screen|outbound)(?=\/?(?:\?|$))/
const MOST_BYTES = SIP_LIMITS.messageBytes

/**
 * In an overload, answers calls before the framework sees them, since it alone would take half of
 * what a screened call takes. Any request that is out of the ordinary goes the usual way.
 */
export function shedUnderOverload(
  server: Server,
  services: Services,
  onAdmitted: (request: IncomingMessage) => void,
): void {
  const { shedder, tokens, screener, env } = services
  const { gauge } = shedder
  const passing = callRoutes(services, (call) => shedder.pass(call, 'http'))
  const routes = new Map(passing.map((route) => [`${route.method} ${route.path}`, route]))
  const usual = server.listeners('request')

  function proxyBehind(request: IncomingMessage): Bearer | undefined {
    try {
      const bearer = tokens.bearerOf(tokenIn(request.headers) ?? '')
      return bearer?.role === 'subscriber' ? undefined : bearer
    } catch {
      // The usual way has the answer for a store that cannot be read.
      return undefined
    }
  }

  function tryToShed(request: IncomingMessage, response: ServerResponse): boolean {
    gauge.tickStream()
    const path = CALL_PATH.exec(request.url ?? '')?.[0]
    if (!path || !gauge.streams.mustShed()) return false
    const { method, headers } = request
    const route = routes.get(`${method} ${path}`)
    const bytes = Number(headers['content-length'] ?? 0)
    const isPlain = bytes <= MOST_BYTES && !headers['transfer-encoding']
    const bearer = route && isPlain ? proxyBehind(request) : undefined
    if (!route || !bearer) return false
    onAdmitted(request)
    if (bytes === 0) void answer(route, request, undefined, bearer, response)
    let body: Buffer | undefined
    request.on('data', (chunk: Buffer) => {
      body = body ? Buffer.concat([body, chunk]) : chunk
      if (body.length === bytes) void answer(route, request, body, bearer, response)
    })
    return true
  }

  async function answer(
    route: Route,
    { url = '', headers, socket }: IncomingMessage,
    sent: Buffer | undefined,
    bearer: Bearer,
    response: ServerResponse,
  ): Promise<void> {
    const lines = ['Cache-Control', 'no-store', 'X-Content-Type-Options', 'nosniff']
    const end = (status: number, type: string, text: string): void => {
      lines.push('Content-Type', type, 'Content-Length', `${Buffer.byteLength(text)}`)
      response.writeHead(status, lines).end(text)
    }
    try {
      const start = url.indexOf('?')
      const fields = start < 0 ? undefined : parseQuery(url.slice(start + 1))
      const { query, body, upload } = readContent(route, { headers, query: fields, body: sent })
      const setHeader = (name: string, value: string): void => void lines.push(name, value)
      const remoteAddress = socket.remoteAddress ?? ''
      const input = { params: {}, query, body, upload, bearer, remoteAddress, headers, setHeader }
      const result = await route.handle(input)
      if (result instanceof TextReply) end(200, result.type, result.text)
      else end(200, 'application/json; charset=utf-8', JSON.stringify(result))
    } catch (error) {
      const problem = problemFor(error, MOST_BYTES)
      screener.missedOutbound()
      env.metrics.dropped.inc({ door: 'http', reason: problem.code })
      if (problem.status === 500) env.log.error({ err: error, route: route.path }, 'request failed')
      end(problem.status, 'application/problem+json; charset=utf-8', JSON.stringify(problem))
    }
  }

  server.removeAllListeners('request').on('request', (request, response) => {
    if (tryToShed(request, response)) return
    for (const listener of usual) listener.call(server, request, response)
  })
}
