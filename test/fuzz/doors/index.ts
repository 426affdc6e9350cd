import type { Target } from '../target.js'
import { node } from './node.js'
import { routeTargets } from './routes.js'
import { socketTargets, udp } from './sockets.js'

export const targets: Target[] = [...socketTargets, ...routeTargets]

export async function close() {
  udp.close()
  await node.stop()
}
