import { hash } from 'node:crypto'
import { toSeconds } from '../../../protocol/time.js'

/** What the replica needs to know about a checked item. */
export interface Item {
  /** The domain that it belongs to. */
  issuer: string
  /** Of the issuer's items of one kind with the same slot, only the highest version is kept. */
  slot: string
  version: number
  /** The serial of the certificate whose revocation voids the item. */
  signer: string | undefined
  timeMs: number
  expiresMs: number
  /** The same for every spelling of the item. */
  content: string
}

/** One kind of thing that every member keeps a copy of. */
export interface ItemKind {
  /** Starts the ids of this kind. */
  letter: string
  /** Beyond this, an issuer's oldest items are dropped. */
  mostPerIssuer: number
  /** How many new items an issuer may add a second, after a first `mostPerIssuer`. */
  perSecond: number
  /**
   * Checks an item from anywhere. It throws where no honest node would have passed the item on, and
   * gives undefined where this node cannot tell or no longer wants it.
   */
  open(body: string): Promise<Item | undefined>
  /** Called when a checked item is stored (+1) or dropped (-1), within the same write. */
  apply(body: string, change: 1 | -1): void
  /** `apply` changes only memory, so it is called for every stored item at each start. */
  inMemory: boolean
}

/** Ids sort by time, so what a node missed while it was away lies close together. */
export function itemId(kind: ItemKind, { timeMs, content }: Item): string {
  const time = toSeconds(timeMs).toString(16).padStart(8, '0')
  return kind.letter + time + hash('sha256', content).slice(0, 32)
}
