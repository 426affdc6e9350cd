import { DAY_MS, toSeconds } from '../../protocol/time.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import type { Federation } from './federation.js'
import { describeNode } from './status.js'

export interface WatchedParts {
  federation: Federation
  settings: Settings
  store: Store
  chores: Chores
  env: Environment
}

/** Tells the operator, by log and by metric, what is about to lapse. */
export function watch({ federation, settings, store, chores, env }: WatchedParts): void {
  const { directory, membership, peers } = federation
  const seconds = (timeMs: number | undefined): number | undefined => timeMs && toSeconds(timeMs)
  env.metrics.gauge('peers_connected', 'Links to other members', () => peers.all().length)
  env.metrics.gauge('members', 'Other members in the directory', () =>
    Math.max(0, directory.activeCount() - 1),
  )
  env.metrics.gauge('store_writable', '1 while the store can be written', () =>
    Number(store.fault === undefined),
  )
  env.metrics.gauge(
    'certificate_expiry_timestamp_seconds',
    "When this node's certificate expires",
    () => seconds(membership.own?.certificate.notAfterMs),
  )
  env.metrics.gauge(
    'crl_next_update_timestamp_seconds',
    'When the next revocation list is due',
    () => seconds(directory.crl?.nextUpdateMs),
  )
  const warn = chores.every(DAY_MS, 'warning', () => {
    for (const warning of describeNode(federation, settings, env.now()).warnings)
      env.log.warn(warning)
  })
  federation.on('standing', warn)
}
