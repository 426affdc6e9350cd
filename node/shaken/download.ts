import { once } from 'node:events'
import type { IncomingMessage } from 'node:http'
import { get } from 'node:https'
import { VouchlineError } from '../../protocol/errors.js'
import { isIpLiteral } from '../../protocol/ip.js'

/**
 * Gives the body of an HTTPS GET, and rejects for any status but 200. It connects to `address`,
 * which the node has checked, and neither resolves the URL's host again nor follows a redirect.
 */
export type Download = (
  url: string,
  limits: { address: string; mostBytes: number; signal: AbortSignal },
) => Promise<Uint8Array>

/** `ca` takes the place of the system's TLS roots. */
export function httpsDownload(ca?: string): Download {
  return async (url, { address, mostBytes, signal }) => {
    const { host, hostname, port, pathname } = new URL(url)
    const request = get({
      host: address,
      port: port || 443,
      path: pathname,
      servername: isIpLiteral(hostname) ? '' : hostname,
      headers: { host, 'user-agent': 'vouchline' },
      agent: false,
      signal,
      ca,
    })
    // An error after the response has begun also ends the reading of its body.
    request.on('error', () => undefined)
    try {
      const [response] = (await once(request, 'response')) as [IncomingMessage]
      if (response.statusCode !== 200) {
        throw new VouchlineError('unavailable', `its server answered ${response.statusCode}`)
      }
      const chunks: Buffer[] = []
      let size = 0
      for await (const chunk of response) {
        size += chunk.length
        if (size > mostBytes) throw overLimit(mostBytes)
        chunks.push(chunk)
      }
      return Buffer.concat(chunks)
    } finally {
      request.destroy()
    }
  }
}

export function overLimit(mostBytes: number): VouchlineError {
  return new VouchlineError('too-large', `it is over ${mostBytes} bytes`)
}
