import { SECOND_MS } from '../../protocol/time.js'
import type { NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import { MemoryStore } from '../store/memory-store.js'
import type { Store } from '../store/store.js'
import { Player } from './player.js'
import { SETUP_TABLES } from './setup-tables.js'

/** Only calls that are still under way are looked up in the log. */
const MOST_CALLS = 60_000
const MOST_KEYS = 400_000

/** Nothing sweeps it, so what the calls fill is bounded by count. */
export function sandboxStore(): Store {
  return new MemoryStore((table) => {
    if (SETUP_TABLES.some((name) => name === table)) return Number.POSITIVE_INFINITY
    return table === 'calls' || table === 'call-ids' ? MOST_CALLS : MOST_KEYS
  })
}

/** A node like the folder's, which enforces its policies and reaches nothing outside. */
export async function openSandbox(
  folder: NodeFolder,
  settings: Settings,
  store: Store,
): Promise<Player> {
  const { dns, shaken, ratings, screening, log } = settings
  const offline: Settings = {
    ...settings,
    dns: { ...dns, proxyNames: false, sipServers: false, spf: false, blockLists: [] },
    shaken: { ...shaken, fetch: false, signing: undefined },
    ratings: { ...ratings, share: false },
    // How busy this machine is must not change a verdict.
    screening: { ...screening, deadlineMs: 10 * SECOND_MS },
    log: { ...log, level: 'silent' },
  }
  const player = await Player.open(folder, offline, store)
  await player.services.policies.rehearse()
  return player
}
