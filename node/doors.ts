import { Server as HttpsServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { messageOf, VouchlineError } from '../protocol/errors.js'
import { formatHostPort, type HostPort, parseIp } from '../protocol/ip.js'
import { toSeconds } from '../protocol/time.js'
import { openChallengeDoor } from './challenge/door.js'
import { serveConsole } from './console/pages.js'
import { LISTEN_FAULTS } from './diagnosis/listen-faults.js'
import { createHttpServer } from './http/server.js'
import type { Services } from './services.js'
import type { Endpoints } from './setup/folder.js'
import type { Reloader } from './setup/reload.js'
import { readTls } from './setup/tls.js'
import { RedirectServer } from './sip/redirect-server.js'

/** The ports of a node. */
export class Doors {
  /** Complete once `open` has resolved. */
  readonly endpoints: Omit<Endpoints, 'p2p'> = { http: '', sip: '', sipOutbound: '' }
  readonly #opened: { close(): PromiseLike<unknown> }[] = []

  constructor(
    private readonly services: Services,
    private readonly reloader: Reloader,
  ) {}

  async open(): Promise<void> {
    const { services, endpoints } = this
    const { p2p, sip } = services.settings
    await listening('--p2p', p2p.listen, () => services.start())
    endpoints.sip = await this.#openSip('--sip', sip.listen, 'inbound')
    endpoints.sipOutbound = await this.#openSip('--sip-outbound', sip.outboundListen, 'outbound')
    const challenge = await openChallengeDoor(services, {
      sip: endpoints.sip,
      sipOutbound: endpoints.sipOutbound,
    })
    this.#opened.push(challenge)
    endpoints.challenge = challenge.address
    endpoints.http = await this.#openHttp()
    services.redress.servedAt(endpoints.http)
  }

  /** All at once, since each first answers the calls that it has under way. */
  async close(): Promise<void> {
    await Promise.all(this.#opened.map((door) => door.close()))
  }

  async #openSip(
    flag: string,
    listen: HostPort,
    direction: 'inbound' | 'outbound',
  ): Promise<string> {
    const server = await listening(flag, listen, () =>
      RedirectServer.start(listen, direction, this.services),
    )
    this.#opened.push(server)
    return reachable(server.address)
  }

  async #openHttp(): Promise<string> {
    const { services, reloader, endpoints } = this
    const { folder, settings, env } = services
    const { listen } = settings.http
    let tls = await readTls(folder, settings)
    const app = createHttpServer(services, reloader, tls?.pair)
    serveConsole(app)
    this.#opened.push(app)
    await listening('--http', listen, () => app.listen({ ...listen }))

    const { server } = app
    endpoints.httpsFingerprint = tls?.fingerprint
    env.metrics.gauge(
      'https_certificate_expiry_timestamp_seconds',
      'When the HTTPS certificate expires',
      () => tls && toSeconds(tls.expiresAtMs),
    )
    reloader.include(async (next, applied) => {
      const fresh = await readTls(folder, next)
      if (!fresh || !(server instanceof HttpsServer)) return undefined
      if (fresh.pair.cert !== tls?.pair.cert) applied.add('http.tls.certificate')
      return () => {
        tls = fresh
        server.setSecureContext(fresh.pair)
        endpoints.httpsFingerprint = fresh.fingerprint
      }
    })
    if (!tls && parseIp(listen.host)?.range() !== 'loopback') {
      env.log.warn('HTTP is open to the network, and tokens cross it unencrypted; set http.tls')
    }
    const { port } = server.address() as AddressInfo
    return `${tls ? 'https' : 'http'}://${reachable({ ...listen, port })}`
  }
}

async function listening<T>(flag: string, address: HostPort, listen: () => Promise<T>): Promise<T> {
  try {
    return await listen()
  } catch (cause) {
    // libp2p keeps the system's error code only in its message.
    const why = Object.entries(LISTEN_FAULTS).find(([code]) => messageOf(cause).includes(code))?.[1]
    if (!why) throw cause
    const cure = `choose another with ${flag} or in vouchline.yaml`
    throw new VouchlineError(
      'unavailable',
      `cannot listen on ${formatHostPort(address)}: ${why}; ${cure}`,
      { cause },
    )
  }
}

/** A wildcard cannot be connected to everywhere, but its loopback address can. */
function reachable({ host, port }: HostPort): string {
  return formatHostPort({ host: { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host, port })
}
