import { LRUCache } from 'lru-cache'
import { codeOf } from '../../protocol/errors.js'
import { HOUR_MS, isPostdated, MINUTE_MS, SECOND_MS } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import {
  type DnsAnswer,
  DnsFailure,
  type LookUp,
  plainName,
  type RecordType,
  type Resolve,
} from './resolve.js'

export const CACHE_LIMITS = { answers: 10_000, characters: 4_000_000, queriesAtOnce: 256 } as const

const LIFE_MS = {
  /** Even with a TTL of 0, an answer that came too late for one call must serve the next. */
  shortest: 5 * SECOND_MS,
  longest: HOUR_MS,
  unstated: 5 * MINUTE_MS,
  negative: MINUTE_MS,
  /** While a failure is remembered, calls do not wait for the same failure again. */
  failure: 30 * SECOND_MS,
} as const

/** A resolver that never settles must not keep its place among the queries under way. */
const GIVE_UP_MS = 10 * SECOND_MS

interface Entry {
  records: readonly string[]
  failure?: DnsFailure
  expiresMs: number
}

/** Remembers answers, empty answers and failures, and asks each question once at a time. */
export class DnsCache {
  readonly #underway = new Map<string, Promise<Entry>>()
  readonly #entries = new LRUCache<string, Entry>({
    max: CACHE_LIMITS.answers,
    maxSize: CACHE_LIMITS.characters,
    sizeCalculation: ({ records }, key) =>
      records.reduce((sum, record) => sum + record.length + 1, key.length),
  })
  #stopped = false

  constructor(
    private readonly resolve: Resolve,
    private readonly env: Pick<Environment, 'now' | 'log'>,
  ) {}

  readonly lookUp: LookUp = async (written, type) => {
    const name = plainName(written)
    const key = `${type} ${name}`
    const held = this.#entries.get(key)
    const nowMs = this.env.now()
    const { records, failure } =
      held && held.expiresMs > nowMs && !isPostdated(held.expiresMs - LIFE_MS.longest, nowMs)
        ? held
        : await (this.#underway.get(key) ?? this.#start(key, name, type))
    if (failure) throw failure
    return records
  }

  stop(): void {
    this.#stopped = true
  }

  #start(key: string, name: string, type: RecordType): Promise<Entry> {
    if (this.#stopped) throw new DnsFailure('the node is stopping')
    // No queue: whoever waited in one would miss the deadline anyway.
    if (this.#underway.size >= CACHE_LIMITS.queriesAtOnce) {
      throw new DnsFailure('too many DNS queries are under way')
    }
    const query = this.#ask(name, type).then((entry) => {
      this.#underway.delete(key)
      this.#entries.set(key, entry)
      return entry
    })
    this.#underway.set(key, query)
    return query
  }

  async #ask(name: string, type: RecordType): Promise<Entry> {
    let timer: NodeJS.Timeout | undefined
    const silence = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error('the resolver never answered')), GIVE_UP_MS).unref()
    })
    try {
      const answer = await Promise.race([this.resolve(name, type), silence])
      return { records: answer.records.map(String), expiresMs: this.env.now() + lifeMsOf(answer) }
    } catch (error) {
      // The name stays out of the log: SPF can put a caller's user part into it.
      this.env.log.debug({ type, code: codeOf(error) }, 'a DNS query failed')
      const failure = new DnsFailure('a DNS query failed', { cause: error })
      return { records: [], failure, expiresMs: this.env.now() + LIFE_MS.failure }
    } finally {
      clearTimeout(timer)
    }
  }
}

function lifeMsOf({ records, ttlSeconds }: DnsAnswer): number {
  if (ttlSeconds === undefined) return records.length > 0 ? LIFE_MS.unstated : LIFE_MS.negative
  return Math.min(LIFE_MS.longest, Math.max(LIFE_MS.shortest, ttlSeconds * SECOND_MS))
}
