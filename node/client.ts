import { existsSync } from 'node:fs'
import { userInfo } from 'node:os'
import { Readable } from 'node:stream'
import { text as readText } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { codeOf, type ErrorCode, VouchlineError } from '../protocol/errors.js'
import { SECOND_MS } from '../protocol/time.js'
import type { Problem } from './http/problems.js'
import { type Route, USER_HEADER } from './http/route.js'
import { overHttp, type Send } from './reach.js'
import { type Endpoints, NodeFolder } from './setup/folder.js'
import { hasOtherOwner, refuseOtherOwner } from './setup/ownership.js'
import type { Settings } from './setup/settings.js'
import { readTls } from './setup/tls.js'
import { openLevelStore } from './store/level-store.js'
import type { Store } from './store/store.js'

/** For a node that is starting or stopping, or for other commands on a stopped one. */
const WAIT_MS = 30 * SECOND_MS

export interface RequestOptions {
  query?: Record<string, string | number | boolean | undefined>
  /** JSON, or bytes to upload. */
  body?: object | Buffer | undefined
  type?: string
}

/** A node's API for an administrator, whether the node is running or not. */
export class NodeClient {
  private constructor(
    /** Undefined for a stopped node. */
    readonly endpoints: Endpoints | undefined,
    private readonly token: string,
    private readonly send: Send,
    readonly close: () => Promise<void>,
  ) {}

  /** The store's lock tells whether the node runs; endpoints.json could be left from a crash. */
  static async open(dir: string): Promise<NodeClient> {
    const folder = new NodeFolder(dir)
    if ((await folder.read('settings')) === undefined) await folder.settings()
    const token = await folder.adminToken()
    const endMs = performance.now() + WAIT_MS
    for (;;) {
      try {
        const isForeign = await hasOtherOwner(folder)
        const endpoints = await folder.endpoints()
        if (endpoints && (isForeign || (await isLocked(folder)))) {
          return new NodeClient(
            endpoints,
            token,
            overHttp(folder, endpoints),
            async () => undefined,
          )
        }
        await refuseOtherOwner(folder)
        return await NodeClient.#inProcess(folder, token)
      } catch (error) {
        if (codeOf(error) !== 'busy' || performance.now() > endMs) throw error
        await sleep(100)
      }
    }
  }

  /** Runs the same routes on the node's folder, with no port open. */
  static async #inProcess(folder: NodeFolder, token: string): Promise<NodeClient> {
    const [{ openServices }, { createHttpServer }, { reloaderFor }] = await Promise.all([
      import('./services.js'),
      import('./http/server.js'),
      import('./reloading.js'),
    ])
    const read = async (): Promise<Settings> => {
      const settings = await folder.settings()
      return { ...settings, log: { ...settings.log, level: 'error' } }
    }
    const services = await openServices(folder, await read())
    const reloader = reloaderFor(services, read)
    reloader.include(async (next) => void (await readTls(folder, next)))
    const app = createHttpServer(services, reloader)
    return new NodeClient(
      undefined,
      token,
      async (message) => {
        const known = services.store.damage
        const reply = await app.inject({ ...message, payloadAsStream: true })
        const isRead = message.method === 'GET' && reply.statusCode < 300
        const body = isRead
          ? Readable.from(unlessDamaged(reply.stream(), services.store, known), {
              objectMode: false,
            })
          : reply.stream()
        return { statusCode: reply.statusCode, body }
      },
      async () => {
        await app.close()
        await services.stop()
      },
    )
  }

  /** Throws the node's own error for a refused request. */
  async request<Result>(
    method: Route['method'],
    path: string,
    options: RequestOptions = {},
  ): Promise<Result> {
    return JSON.parse(await readText(await this.stream(method, path, options)))
  }

  /** A reply that is not JSON. Read it to its end before closing the client. */
  download(path: string, options: RequestOptions = {}): Promise<Readable> {
    return this.stream('GET', path, options)
  }

  async stream(
    method: Route['method'],
    path: string,
    { query = {}, body, type = 'application/json' }: RequestOptions = {},
  ): Promise<Readable> {
    const given = Object.entries(query).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, `${value}`]],
    )
    const reply = await this.send({
      method,
      url: `${path}?${new URLSearchParams(given)}`,
      headers: {
        authorization: `Bearer ${this.token}`,
        'content-type': type,
        [USER_HEADER]: userName(),
      },
      payload: Buffer.isBuffer(body) ? body : Buffer.from(body ? JSON.stringify(body) : ''),
    })
    if (reply.statusCode < 300) return reply.body
    const { code, detail }: Problem = JSON.parse(await readText(reply.body))
    const stale = 'admin.token has changed since the node read it; send the node SIGHUP'
    const isRefused = detail.startsWith('the token is unknown')
    throw new VouchlineError(code as ErrorCode, isRefused ? stale : detail)
  }
}

/** A reply that a damaged store breaks off just ends, as though it were whole. */
async function* unlessDamaged(
  body: Readable,
  store: Store,
  known: Error | undefined,
): AsyncGenerator<Buffer> {
  try {
    yield* body
  } catch (error) {
    if (store.damage === known) throw error
  }
  if (store.damage && store.damage !== known) {
    throw new VouchlineError('unavailable', store.damage.message)
  }
}

/** Where nothing holds the lock, it also removes the endpoints that a crash left behind. */
async function isLocked(folder: NodeFolder): Promise<boolean> {
  // With the lock gone too, a node that still runs would be taken for stopped, and for empty.
  if (!existsSync(folder.path('store'))) {
    throw new VouchlineError(
      'unavailable',
      `${folder.path('store')} is missing. If the node still runs, save what it holds with GET ` +
        '/v1/backup before you stop it. Then bring a backup back with "vouchline restore --force"',
    )
  }
  try {
    const store = await openLevelStore(folder.path('store'), () => undefined)
    await folder.remove('endpoints').finally(() => store.close())
    return false
  } catch (error) {
    if (codeOf(error) === 'busy') return true
    throw error
  }
}

/** Under sudo, the person rather than the node's account. */
function userName(): string {
  try {
    return (process.env.SUDO_USER || userInfo().username).replace(/[^ -~]/g, '?')
  } catch {
    // A container may run under an id that has no account.
    return `uid ${process.getuid?.()}`
  }
}
