import { z } from 'zod'
import { isoTime, toSeconds } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import { isRunning, type Siblings } from './siblings.js'

export const processView = z.object({
  peerId: z.string(),
  host: z.string(),
  addresses: z.array(z.string()),
  startedAt: z.string(),
  /** The one that answers this request. */
  self: z.boolean(),
  running: z.boolean(),
  silentSeconds: z.int().optional(),
  /** It does the domain's chores. */
  leader: z.boolean(),
  certified: z.boolean(),
  /** Whether this process has a link to it. */
  linked: z.boolean(),
  /** The settings in which it differs from this process. */
  differs: z.array(z.string()),
})
export type ProcessView = z.infer<typeof processView>

interface Parts {
  siblings: Siblings
  federation: Federation
}

/** Oldest first. Empty where the store is not shared. */
export function describeProcesses({ siblings, federation }: Parts): ProcessView[] {
  const { own, leader, all } = siblings
  const ours = own && { ...own, heardAt: performance.now(), isMute: false }
  return [...(ours ? [ours] : []), ...all]
    .sort((one, other) => one.startedMs - other.startedMs)
    .map((each) => ({
      peerId: each.peerId,
      host: each.host,
      addresses: each.addresses,
      startedAt: isoTime(each.startedMs),
      self: each === ours,
      running: isRunning(each),
      silentSeconds: isRunning(each) ? undefined : toSeconds(performance.now() - each.heardAt),
      leader: each.peerId === leader?.peerId,
      certified: each.isCertified,
      linked: federation.peers.get(each.peerId) !== undefined,
      differs: Object.keys(own?.settings ?? {}).filter(
        (name) => own?.settings[name] !== each.settings[name],
      ),
    }))
}

/** What is amiss among the domain's processes, each with its cure. */
export function processWarnings(parts: Parts): string[] {
  const { directory, membership } = parts.federation
  const all = describeProcesses(parts)
  if (!parts.siblings.own) return []
  const noDenials = 'no call that borrows a number of this domain can be found spoofed'
  const warnings = all.flatMap(({ peerId, host, self, running, certified, differs }) => {
    const name = self ? 'this process' : `the process ${peerId} on ${host}`
    if (!running)
      return directory.isExpelled(peerId) ? [] : [`${name} has fallen silent; start it again`]
    return [
      !self &&
        peerId === membership.keys.peerId &&
        `${name} has the same keys as this one; stop it, and make its folder with "vouchline init --like"`,
      !certified &&
        all.some((each) => each.certified) &&
        `${name} has no certificate in good standing, so its calls go out unsigned and ${noDenials}; have its request.csr certified, and run "vouchline join"`,
      differs.length > 0 &&
        `${name} has other settings for ${differs.join(', ')}; make vouchline.yaml alike, and run "vouchline reload"`,
    ].filter((warning) => warning !== false)
  })
  const absent = directory
    .nodesOf(membership.domain)
    .filter((peerId) => !all.some((each) => each.peerId === peerId && each.running))
    .filter((peerId) => !parts.federation.peers.get(peerId))
    .map((peerId) => {
      const serial = directory.certificateOfPeer(peerId)?.serial
      return `${peerId} is certified for this domain and does not run, so ${noDenials}; if it is gone for good, have the CA run "vouchline ca revoke --serial ${serial}"`
    })
  return [...warnings, ...absent]
}
