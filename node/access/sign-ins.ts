import { LRUCache } from 'lru-cache'
import { formatNetwork, networkOf, parseIp } from '../../protocol/ip.js'
import { holding } from '../runtime/cache-size.js'
import type { Environment } from '../runtime/environment.js'
import { TokenBucket } from '../runtime/token-bucket.js'

export const SIGN_IN_LIMITS = { failures: 10, secondsPerFailure: 6, addresses: 10_000 } as const

/**
 * Counts wrong tokens by where they come from. It is asked only once a token has been found wrong,
 * so that a stranger behind the same address cannot lock out a proxy.
 */
export class FailedSignIns {
  readonly #senders = new LRUCache<string, { bucket: TokenBucket; isNoted: boolean }>({
    ...holding(SIGN_IN_LIMITS.addresses),
  })

  constructor(private readonly env: Environment) {}

  /** Notes a failure, and gives whether its sender is over the limit. */
  note(address: string): boolean {
    const ip = parseIp(address)
    // One IPv6 host can send from a whole /64.
    const key = ip?.kind() === 'ipv6' ? formatNetwork(networkOf(ip, 64)) : String(ip)
    const { failures, secondsPerFailure } = SIGN_IN_LIMITS
    const sender = this.#senders.get(key) ?? {
      bucket: new TokenBucket(failures, 1 / secondsPerFailure),
      isNoted: false,
    }
    this.#senders.set(key, sender)
    const isOver = !sender.bucket.take(this.env.now())
    if (isOver && !sender.isNoted) this.env.log.warn({ from: key }, 'too many failed sign-ins')
    sender.isNoted = isOver
    return isOver
  }
}
