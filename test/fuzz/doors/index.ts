import type { Target } from '../target.js'
import { challengeTargets, closeChallenge } from './challenge.js'
import { linkTargets } from './link.js'
import { node, peer } from './node.js'
import { routeTargets } from './routes.js'
import { socketTargets, udp } from './sockets.js'

export const targets: Target[] = [
  ...socketTargets,
  ...challengeTargets,
  ...linkTargets,
  ...routeTargets,
]

export async function close() {
  udp.close()
  await Promise.all([node.stop(), peer.stop(), closeChallenge()])
}
