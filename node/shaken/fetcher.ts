import { once } from 'node:events'
import { isIPv4 } from 'node:net'
import { LRUCache } from 'lru-cache'
import { codeOf, VouchlineError } from '../../protocol/errors.js'
import { parseIp } from '../../protocol/ip.js'
import { DAY_MS, isPostdated, MINUTE_MS } from '../../protocol/time.js'
import type { Lookup } from '../federation/overlay/addresses.js'
import type { Environment } from '../runtime/environment.js'
import { TokenBucket } from '../runtime/token-bucket.js'
import { type Download, overLimit } from './download.js'
import { isPublicAddress, urlFault } from './urls.js'

export const FETCH_LIMITS = {
  atOnce: 8,
  burst: 30,
  perSecond: 2,
  keepMs: DAY_MS,
  retryMs: MINUTE_MS,
  cachedUrls: 4096,
  cachedBytes: 16 * 1024 * 1024,
} as const

/** One kind of thing to download. */
export interface Fetchable<T> {
  mostBytes: number
  read(bytes: Buffer): T
  /** When it wants replacing, if that can be within a day. */
  dueMs?(value: T): number
}

export interface Transport {
  lookup: Lookup
  download: Download
  timeoutMs: number
}

/** Downloads from URLs that strangers supply, within limits, and remembers how it went. */
export class Fetcher<T> {
  readonly #copies = new LRUCache<string, { value: T; dueMs: number }>({
    max: FETCH_LIMITS.cachedUrls,
    maxSize: FETCH_LIMITS.cachedBytes,
  })
  /** Apart from the copies, so that a flood of dead URLs pushes out no good one. */
  readonly #failures = new LRUCache<string, { why: string; dueMs: number }>({ max: 1024 })
  readonly #underway = new Map<string, { done: Promise<void>; abort: AbortController }>()
  readonly #rate = new TokenBucket(FETCH_LIMITS.burst, FETCH_LIMITS.perSecond)
  #isStopped = false

  /** Without a transport, fetching is off. */
  constructor(
    private readonly kind: Fetchable<T>,
    private readonly transport: Transport | undefined,
    private readonly env: Environment,
  ) {}

  /** The last good copy, which serves until a newer one can be had. */
  copyOf(url: string): T | undefined {
    return this.#copies.get(url)?.value
  }

  whyMissing(url: string): string {
    if (!this.transport) return 'fetching is off'
    if (this.#underway.has(url)) return 'it is still being fetched'
    return urlFault(new URL(url)) ?? this.#failures.get(url)?.why ?? 'it has not been fetched'
  }

  /** Starts or joins a download, if one is due and allowed. The promise never rejects. */
  refresh(url: string): Promise<void> | undefined {
    if (!this.transport || this.#isStopped) return undefined
    const nowMs = this.env.now()
    const isWaiting = (known: { dueMs: number } | undefined, longestMs: number): boolean =>
      !!known && nowMs < known.dueMs && !isPostdated(known.dueMs - longestMs, nowMs)
    const { keepMs, retryMs } = FETCH_LIMITS
    if (isWaiting(this.#copies.get(url), keepMs) || isWaiting(this.#failures.get(url), retryMs))
      return undefined
    const running = this.#underway.get(url)
    if (running || urlFault(new URL(url))) return running?.done
    if (this.#underway.size >= FETCH_LIMITS.atOnce || !this.#rate.take(nowMs)) {
      this.#failures.set(url, { why: 'too much is being fetched', dueMs: nowMs })
      return undefined
    }
    const abort = new AbortController()
    const done = this.#fetch(url, this.transport, abort).finally(() => this.#underway.delete(url))
    this.#underway.set(url, { done, abort })
    return done
  }

  stop(): void {
    this.#isStopped = true
    for (const { abort } of this.#underway.values()) abort.abort()
  }

  async #fetch(url: string, transport: Transport, abort: AbortController): Promise<void> {
    const { kind, env } = this
    const timer = setTimeout(() => abort.abort(), transport.timeoutMs)
    // A lookup cannot be aborted, and a transport that was passed in might not heed the signal.
    const late = once(abort.signal, 'abort').then(() => Promise.reject(abort.signal.reason))
    try {
      const bytes = await Promise.race([this.#download(url, transport, abort.signal), late])
      const value = kind.read(bytes)
      const nowMs = env.now()
      const wantedMs = Math.min(nowMs + FETCH_LIMITS.keepMs, kind.dueMs?.(value) ?? Infinity)
      const dueMs = Math.max(wantedMs, nowMs + FETCH_LIMITS.retryMs)
      this.#copies.set(url, { value, dueMs }, { size: bytes.length })
      this.#failures.delete(url)
    } catch (error) {
      const why = abort.signal.aborted ? 'its server took too long' : explain(error)
      this.#failures.set(url, { why, dueMs: env.now() + FETCH_LIMITS.retryMs })
      env.log.debug({ url, err: error }, 'a STIR/SHAKEN download failed')
    } finally {
      clearTimeout(timer)
    }
  }

  async #download(url: string, transport: Transport, signal: AbortSignal): Promise<Buffer> {
    const { hostname } = new URL(url)
    const literal = parseIp(hostname)?.toString()
    const addresses = literal ? [literal] : await transport.lookup(hostname)
    signal.throwIfAborted()
    // More machines have a route for IPv4.
    const address = addresses.find((each) => isIPv4(each)) ?? addresses[0]
    if (address === undefined) throw new VouchlineError('not-found', 'its host has no address')
    if (!addresses.every(isPublicAddress)) {
      throw new VouchlineError('forbidden', 'its host has a private or special address')
    }
    const { mostBytes } = this.kind
    const bytes = await transport.download(url, { address, mostBytes, signal })
    if (bytes.length > mostBytes) throw overLimit(mostBytes)
    return Buffer.from(bytes)
  }
}

/** A system error's own text names the host, which the caller chose. */
function explain(error: unknown): string {
  if (codeOf(error) === 'invalid-certificate' || codeOf(error) === 'invalid-input') {
    return 'its server sent something else'
  }
  if (error instanceof VouchlineError) return error.message
  const code = codeOf(error)
  return `its server cannot be reached${typeof code === 'string' ? ` (${code})` : ''}`
}
