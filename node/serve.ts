import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { replaceFile } from '../certs/files.js'
import { at, codeOf, messageOf, VouchlineError } from '../protocol/errors.js'
import { formatHostPort, type HostPort } from '../protocol/ip.js'
import { conform } from '../protocol/schema.js'
import { openChallengeDoor } from './challenge/door.js'
import { serveConsole } from './console/pages.js'
import { createHttpServer } from './http/server.js'
import { openServices, type Services, type Surroundings } from './services.js'
import { type Endpoints, NodeFolder } from './setup/folder.js'
import { refuseOtherOwner } from './setup/ownership.js'
import { type LOG_LEVELS, listenAddress, type Settings } from './setup/settings.js'
import { RedirectServer } from './sip/redirect-server.js'

/** A command on a stopped node holds the store for a moment. */
const LOCK_WAIT_MS = 5000

/** Each address is `host:port` and overrides the settings. Port 0 picks a free port. */
export interface NodeOptions extends Surroundings {
  dir: string
  http?: string | undefined
  sip?: string | undefined
  sipOutbound?: string | undefined
  p2p?: string | undefined
  logLevel?: (typeof LOG_LEVELS)[number] | undefined
}

export interface Serving {
  services: Services
  endpoints(): Endpoints
  stop(): Promise<void>
}

/** Opens a node's doors, and writes endpoints.json once all of them answer. */
export async function serve(options: NodeOptions): Promise<Serving> {
  const folder = new NodeFolder(options.dir)
  const settings = withOverrides(await folder.settings(), options)
  await refuseOtherOwner(folder)
  const services = await whenUnlocked(() => openServices(folder, settings, options))
  const { federation, env } = services
  const closers = [() => services.stop()]
  let writing = Promise.resolve()
  let stopping: Promise<void> | undefined
  const stop = (): Promise<void> => {
    stopping ??= (async () => {
      await writing
      await folder.remove('endpoints')
      for (const close of closers.reverse()) await close()
    })()
    return stopping
  }
  try {
    // Left by a crash, it would send commands and their token to whoever has those ports now.
    await folder.remove('endpoints')
    const doors = await openDoors(services, closers)
    const endpoints = (): Endpoints => {
      const p2p = `${federation.overlay.announced[0]}/p2p/${federation.membership.keys.peerId}`
      return { ...doors, p2p }
    }
    const write = (): Promise<void> =>
      replaceFile(folder.path('endpoints'), `${JSON.stringify(endpoints(), null, 2)}\n`)
    await write()
    // New keys mean a new peer id.
    federation.afterJoin = () => {
      if (!stopping)
        writing = write().catch((err) => env.log.error({ err }, 'endpoints.json is stale'))
      return writing
    }
    env.log.info({ ...endpoints(), listening: federation.overlay.listening }, 'ready')
    return { services, endpoints, stop }
  } catch (error) {
    await stop()
    throw error
  }
}

async function openDoors(
  services: Services,
  closers: (() => Promise<void>)[],
): Promise<Omit<Endpoints, 'p2p'>> {
  const { settings } = services
  await listening('--p2p', settings.p2p.listen, () => services.start())

  const openSip = async (
    flag: string,
    listen: HostPort,
    direction: 'inbound' | 'outbound',
  ): Promise<string> => {
    const server = await listening(flag, listen, () =>
      RedirectServer.start(listen, direction, services),
    )
    closers.push(() => server.close())
    return reachable(server.address)
  }
  const sip = await openSip('--sip', settings.sip.listen, 'inbound')
  const sipOutbound = await openSip('--sip-outbound', settings.sip.outboundListen, 'outbound')

  const challenge = await openChallengeDoor(services)
  closers.push(() => challenge.close())

  const app = createHttpServer(services)
  serveConsole(app)
  closers.push(() => app.close())
  await listening('--http', settings.http.listen, () => app.listen({ ...settings.http.listen }))
  const { port } = app.server.address() as AddressInfo
  return {
    http: `http://${reachable({ ...settings.http.listen, port })}`,
    sip,
    sipOutbound,
    challenge: challenge.address,
  }
}

function withOverrides(settings: Settings, options: NodeOptions): Settings {
  const address = (flag: string, text: string | undefined, otherwise: HostPort): HostPort =>
    text === undefined ? otherwise : at(flag, () => conform(listenAddress, text))
  const { http, sip, p2p, log } = settings
  return {
    ...settings,
    http: { ...http, listen: address('--http', options.http, http.listen) },
    sip: {
      ...sip,
      listen: address('--sip', options.sip, sip.listen),
      outboundListen: address('--sip-outbound', options.sipOutbound, sip.outboundListen),
    },
    p2p: { ...p2p, listen: address('--p2p', options.p2p, p2p.listen) },
    log: { level: options.logLevel ?? log.level },
  }
}

async function whenUnlocked(open: () => Promise<Services>): Promise<Services> {
  const endMs = performance.now() + LOCK_WAIT_MS
  for (;;) {
    try {
      return await open()
    } catch (error) {
      if (codeOf(error) !== 'busy' || performance.now() > endMs) throw error
      await sleep(100)
    }
  }
}

const LISTEN_FAULTS = {
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  EAFNOSUPPORT: 'this machine has no such kind of address',
  EACCES: 'this user may not use that port',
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
