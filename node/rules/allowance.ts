import { LRUCache } from 'lru-cache'
import { VouchlineError } from '../../protocol/errors.js'
import { holding } from '../runtime/cache-size.js'
import { TokenBucket } from '../runtime/token-bucket.js'

const BURST = 100
const PER_SECOND = 1
const MOST_SUBSCRIBERS = 1000

/** Compiling a rule can take as long as screening many calls, so subscribers may not do it at will. */
export class Allowance {
  readonly #buckets = new LRUCache<string, TokenBucket>(holding(MOST_SUBSCRIBERS))

  constructor(private readonly now: () => number) {}

  /** Undefined stands for an admin, who has no limit. */
  take(subscriber: string | undefined, cost = 1): void {
    if (subscriber === undefined) return
    const bucket = this.#buckets.get(subscriber) ?? new TokenBucket(BURST, PER_SECOND)
    this.#buckets.set(subscriber, bucket)
    if (bucket.take(this.now(), cost)) return
    throw new VouchlineError('flood', 'too many rules were saved or tried; wait some seconds')
  }
}
