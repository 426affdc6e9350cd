import type { Federation } from '../federation/federation.js'
import type { Store } from '../store/store.js'
import { isRunning, type Siblings } from './siblings.js'

/** What an origin check says of the nodes that it goes to, each by its peer id. */
export interface Canvass {
  /** All that the asker knows of. It takes a denial only from all of them together. */
  nodes?: readonly string[] | undefined
  /** Those to which it has no link. */
  away?: readonly string[] | undefined
}

/** How far one process of several can speak for its domain, in answer to one question. */
export interface Witness {
  /** Whether the process that placed a call will answer for it. Its own record is the freshest. */
  leavesTo(peerId: string): boolean
  /** Whether every process that could know more is being asked too. */
  mayDeny(): boolean
}

/** Where the store is not shared. */
export const SOLE_WITNESS: Witness = { leavesTo: () => false, mayDeny: () => true }

export function witnessFor(
  { nodes = [], away = [] }: Canvass,
  { store, siblings, federation }: { store: Store; siblings: Siblings; federation: Federation },
): Witness {
  if (!store.isShared) return SOLE_WITNESS
  const { directory, membership } = federation
  const own = membership.keys.peerId
  const isAsked = (peerId: string): boolean => peerId !== own && nodes.includes(peerId)
  return {
    leavesTo: (peerId) =>
      isAsked(peerId) &&
      !away.includes(peerId) &&
      siblings.running.some((each) => each.peerId === peerId),
    mayDeny() {
      // A silent process may only have lost the database, and still be placing calls.
      const present = siblings.all.filter(
        (each) => isRunning(each) || !directory.isExpelled(each.peerId),
      )
      const certified = directory.nodesOf(membership.domain).filter((peerId) => peerId !== own)
      return (
        store.isCurrent &&
        present.every(({ peerId }) => isAsked(peerId)) &&
        certified.every(isAsked)
      )
    },
  }
}
