import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'

/**
 * For a loop that polls. Node reads no pipe or socket while timers keep falling due, so a few loops
 * with slow checks and only a timer between them would never see what they wait for.
 */
export async function pause(ms: number) {
  await sleep(ms)
  await nextTurn()
}
