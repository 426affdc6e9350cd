import { HELLO } from '../../../protocol/peer-messages.js'
import type { Target } from '../target.js'
import { PEER_SEEDS, readJson } from '../targets/peers.js'
import { expectNoFault, link } from './node.js'

/** Longer than the supervisor waits, so that no answer counts as a hang. */
const TIMEOUT_MS = 120_000
/** The sender would overflow its own stack on JSON that is nested thousands deep. */
const MOST_BYTES = 4000

export const linkTargets: Target[] = PEER_SEEDS.filter(([method]) => method !== HELLO).map(
  ([{ name }, request]) => ({
    name: `door peer ${name}`,
    seeds: [JSON.stringify(request)],
    effort: 0.2,
    mostBytes: MOST_BYTES,
    async read(text) {
      const body = readJson(text)
      if (text.length > 2 * MOST_BYTES) return undefined
      return (await link()).request(name, body, TIMEOUT_MS).finally(expectNoFault)
    },
  }),
)
