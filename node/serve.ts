import { existsSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { replaceFile } from '../certs/files.js'
import { at, codeOf } from '../protocol/errors.js'
import type { HostPort } from '../protocol/ip.js'
import { conform } from '../protocol/schema.js'
import { Doors } from './doors.js'
import { reloaderFor } from './reloading.js'
import { openServices, type Services, type Surroundings } from './services.js'
import { type Endpoints, NodeFolder } from './setup/folder.js'
import { refuseOtherOwner } from './setup/ownership.js'
import type { ReloadResult } from './setup/reload.js'
import { listenAddress } from './setup/setting-types.js'
import type { LOG_LEVELS, Settings } from './setup/settings.js'
import { droppedWrites } from './store/damage.js'
import { isLackOfRoom } from './store/full-disk.js'
import { parseStoreUrl } from './store/postgres/url.js'

/** A command on a stopped node holds the store for a moment. */
const LOCK_WAIT_MS = 5000
const ENDPOINTS_CHECK_MS = 2000

/** Each address is `host:port` and overrides the settings. Port 0 picks a free port. */
export interface NodeOptions extends Surroundings {
  dir: string
  http?: string | undefined
  sip?: string | undefined
  sipOutbound?: string | undefined
  p2p?: string | undefined
  /** The URL of a PostgreSQL database. The folder remembers it. */
  store?: string | undefined
  logLevel?: (typeof LOG_LEVELS)[number] | undefined
  /** Where VOUCHLINE_* settings are looked for. By default, in `process.env`. */
  variables?: Readonly<Record<string, string | undefined>> | undefined
}

export interface Serving {
  services: Services
  endpoints(): Endpoints
  reload(): Promise<ReloadResult>
  stop(): Promise<void>
}

/** Opens a node's doors, and writes endpoints.json once all of them answer. */
export async function serve(options: NodeOptions): Promise<Serving> {
  const folder = new NodeFolder(options.dir)
  const read = async (): Promise<Settings> =>
    withOverrides(await folder.settings(options.variables), options)
  const settings = await read()
  await refuseOtherOwner(folder)
  const services = await whenUnlocked(() => openServices(folder, settings, options, 'serve'))
  const { federation, env } = services
  const loss = droppedWrites(folder.path('store'))
  if (loss) env.log.warn(loss)
  let writing = Promise.resolve()
  let stopping: Promise<void> | undefined
  const write = (): Promise<void> =>
    replaceFile(folder.path('endpoints'), `${JSON.stringify(endpoints(), null, 2)}\n`)
  const rewrite = (): Promise<void> => {
    if (!stopping) {
      writing = writing
        .then(write)
        .catch((err) => env.log.error({ err }, 'endpoints.json is stale'))
    }
    return writing
  }
  // A reload may bring a new HTTPS certificate.
  const reloader = reloaderFor(services, read, rewrite)
  const doors = new Doors(services, reloader)
  const endpoints = (): Endpoints => {
    const p2p = `${federation.overlay.announced[0]}/p2p/${federation.membership.keys.peerId}`
    return { ...doors.endpoints, p2p }
  }
  const stop = (): Promise<void> => {
    stopping ??= (async () => {
      try {
        await writing
        await folder.remove('endpoints')
      } finally {
        // The overlay and the store stay up until the last call has its answer.
        await doors.close().finally(() => services.stop())
      }
    })()
    return stopping
  }
  try {
    // Left by a crash, it would send commands and their token to whoever has those ports now.
    await folder.remove('endpoints')
    await doors.open()
    await write().catch((err) => {
      if (!isLackOfRoom(err)) throw err
      env.log.error({ err }, 'endpoints.json is written once the disk has room')
    })
    // Also gone where a command found the store unlocked, while it was reopened after a fault.
    services.chores.every(ENDPOINTS_CHECK_MS, 'keeping endpoints.json', () => {
      if (stopping || services.store.fault || existsSync(folder.path('endpoints'))) return
      writing = writing.then(write).catch(() => undefined)
    })
    // New keys mean a new peer id.
    federation.afterJoin = rewrite
    env.log.info({ ...endpoints(), listening: federation.overlay.listening }, 'ready')
    return { services, endpoints, reload: () => reloader.reload(), stop }
  } catch (error) {
    await stop()
    throw error
  }
}

function withOverrides(settings: Settings, options: NodeOptions): Settings {
  const address = (flag: string, text: string | undefined, otherwise: HostPort): HostPort =>
    text === undefined ? otherwise : at(flag, () => conform(listenAddress, text))
  const { http, sip, p2p, log } = settings
  const { store } = options
  return {
    ...settings,
    http: { ...http, listen: address('--http', options.http, http.listen) },
    sip: {
      ...sip,
      listen: address('--sip', options.sip, sip.listen),
      outboundListen: address('--sip-outbound', options.sipOutbound, sip.outboundListen),
    },
    p2p: { ...p2p, listen: address('--p2p', options.p2p, p2p.listen) },
    store: store === undefined ? settings.store : at('--store', () => parseStoreUrl(store)),
    log: { ...log, level: options.logLevel ?? log.level },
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
