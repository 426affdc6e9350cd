import { once } from 'node:events'
import { request as httpRequest, type IncomingMessage } from 'node:http'
import { connect, type Socket } from 'node:net'
import type { Readable } from 'node:stream'
import { connect as connectTls } from 'node:tls'
import { messageOf, VouchlineError } from '../protocol/errors.js'
import { MINUTE_MS } from '../protocol/time.js'
import type { Route } from './http/route.js'
import type { Endpoints, NodeFolder } from './setup/folder.js'

const SILENCE_MS = 10 * MINUTE_MS

export interface Message {
  method: Route['method']
  url: string
  headers: Record<string, string>
  payload: Buffer
}
export type Send = (message: Message) => Promise<{ statusCode: number; body: Readable }>

/** Sends to the running node of a folder. */
export function overHttp(folder: NodeFolder, { http: base }: Endpoints): Send {
  return async ({ method, url: path, headers, payload }) => {
    try {
      const socket = await openSocket(new URL(base), folder)
      // With the path apart from the base, so that an entry such as ".." is not resolved away.
      const request = httpRequest({
        method,
        path,
        headers: { ...headers, host: new URL(base).host },
        createConnection: () => socket,
      })
      const [response] = (await once(request.end(payload), 'response')) as [IncomingMessage]
      return { statusCode: response.statusCode ?? 500, body: response }
    } catch (cause) {
      throw new VouchlineError(
        'unavailable',
        `the node at ${base} does not answer: ${messageOf(cause)}`,
        { cause },
      )
    }
  }
}

/**
 * The node's certificate names its public host, or is self-signed. So it is checked against the
 * fingerprint that the node wrote into its folder, before the token is sent.
 */
async function openSocket(url: URL, folder: NodeFolder): Promise<Socket> {
  const isSecure = url.protocol === 'https:'
  const address = {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || (isSecure ? 443 : 80)),
  }
  const patient = <S extends Socket>(socket: S): S =>
    socket.setTimeout(SILENCE_MS, () => socket.destroy(new Error('it has been silent too long')))
  if (!isSecure) return patient(connect(address))
  // Read each time, since a reload may have replaced the certificate.
  const expected = (await folder.endpoints())?.httpsFingerprint
  const socket = patient(connectTls({ ...address, rejectUnauthorized: false }))
  await once(socket, 'secureConnect')
  if (expected && socket.getPeerCertificate().fingerprint256 === expected) return socket
  socket.destroy()
  throw new Error('its certificate is not the one in endpoints.json; try again, or restart it')
}
