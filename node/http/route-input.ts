import type { IncomingHttpHeaders } from 'node:http'
import { conform } from '../../protocol/schema.js'
import { parseBody, restorePlus } from './bodies.js'
import type { Route } from './route.js'

/** A request's query and body, as its route wants them. */
export function readContent(
  route: Route,
  request: { headers: IncomingHttpHeaders; query: unknown; body: Buffer | undefined },
): { query: unknown; body: unknown; upload: Buffer | undefined } {
  const [written = ''] = (request.headers['content-type'] ?? '').toLowerCase().split(';')
  const type = written.trim()
  const isUpload = route.upload && (!route.body || type === route.upload.type)
  return {
    query: route.query && conform(route.query, restorePlus(request.query)),
    body: route.body && !isUpload ? conform(route.body, parseBody(request.body, type)) : undefined,
    upload: isUpload ? (request.body ?? Buffer.alloc(0)) : undefined,
  }
}
