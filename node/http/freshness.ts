import { CATCH_UP_MS } from '../cluster/siblings.js'
import type { Services } from '../services.js'
import type { Route } from './route.js'

/** Calls and scrapes wait for nothing. `Feedback` has an event wait. */
const AT_ONCE = /^\/(?:v1\/(?:screen|outbound|events)|metrics)$/
/** These read what calls have left, which the process that took them writes a moment later. */
const ABOUT_CALLS = /^\/v1\/(?:calls|reports|consents|people|backup|overview)\b/

/**
 * What a request waits for on a shared store, so that a client whose requests go to several processes
 * reads its own writes. If the wait fails, the request is answered from what is here.
 */
export function freshnessFor(
  { path, roles }: Route,
  { store, siblings }: Services,
): (() => Promise<unknown> | undefined) | undefined {
  if (!store.isShared || roles === 'public' || AT_ONCE.test(path)) return undefined
  const committed = (): Promise<unknown> | undefined =>
    store.isCurrent ? store.catchUp(CATCH_UP_MS) : undefined
  return ABOUT_CALLS.test(path) ? () => Promise.all([committed(), siblings.catchUp()]) : committed
}
