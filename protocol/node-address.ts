import { z } from 'zod'
import { publication } from './publication.js'
import type { SignedKind } from './signed.js'
import { DAY_MS } from './time.js'

export const MOST_NODE_ADDRESSES = 8

const nodeAddress = publication.extend({
  /** Multiaddrs without a peer id. None means that the node has retired this peer id. */
  addrs: z.array(z.string().max(300)).max(MOST_NODE_ADDRESSES),
})
export type NodeAddress = z.infer<typeof nodeAddress>

/** Where to reach the node that the signer's certificate names. It lasts as long as that does. */
export const NODE_ADDRESS: SignedKind<NodeAddress> = {
  typ: 'vl-address',
  noun: 'node address',
  mostBytes: 4096,
  longestLifeMs: 3660 * DAY_MS,
  claims: nodeAddress,
}
