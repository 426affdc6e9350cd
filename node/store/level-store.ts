import { BufferedStore } from './buffered-store.js'
import { openLevel } from './level-database.js'
import { LevelEngine } from './level-engine.js'
import type { Store } from './store.js'

export async function openLevelStore(
  path: string,
  onFault: (error: unknown) => void,
  tuning?: Parameters<typeof openLevel>[1],
): Promise<Store> {
  return new BufferedStore(new LevelEngine(await openLevel(path, tuning), onFault))
}
