import { z } from 'zod'
import { DOMAIN_CLASSES } from '../../protocol/domain.js'
import { inRanges } from '../../protocol/number-ranges.js'
import { isoDate, isoTime } from '../../protocol/time.js'
import type { Settings } from '../setup/settings.js'
import { MEMBER_STATUSES, type Member } from './directory.js'
import type { Federation } from './federation.js'
import { NOTICE_MS } from './notice.js'

export const nodeStatus = z.object({
  domain: z.string(),
  peerId: z.string(),
  federation: z.object({ name: z.string(), fingerprint: z.string() }).optional(),
  certificate: z
    .object({
      serial: z.string(),
      class: z.enum(DOMAIN_CLASSES),
      numbers: z.array(z.string()),
      expiresAt: z.string(),
    })
    .optional(),
  crl: z.object({ number: z.int(), revoked: z.int(), nextUpdate: z.string() }).optional(),
  /** What needs the operator's attention, each with its cure. */
  warnings: z.array(z.string()),
})
export type NodeStatus = z.infer<typeof nodeStatus>

export const peerStatus = z.object({
  domain: z.string(),
  class: z.enum(DOMAIN_CLASSES),
  status: z.enum(MEMBER_STATUSES),
  connected: z.boolean(),
  numbers: z.array(z.string()),
  certificateExpiresAt: z.string(),
  nodes: z.array(
    z.object({
      peerId: z.string(),
      addresses: z.array(z.string()),
      connectedSince: z.string().optional(),
      throttled: z.boolean(),
      offences: z.int(),
      lastError: z.string().optional(),
    }),
  ),
})
export type PeerStatus = z.infer<typeof peerStatus>

export function describeNode(
  federation: Federation,
  settings: Settings,
  nowMs: number,
): NodeStatus {
  const { root, crl } = federation.directory
  const certificate = federation.membership.own?.certificate
  return {
    domain: settings.domain,
    peerId: federation.membership.keys.peerId,
    federation: root && { name: root.name, fingerprint: root.fingerprint },
    certificate: certificate && {
      serial: certificate.serial,
      class: certificate.class,
      numbers: certificate.numbers,
      expiresAt: isoTime(certificate.notAfterMs),
    },
    crl: crl && {
      number: crl.number,
      revoked: crl.serials.size,
      nextUpdate: isoTime(crl.nextUpdateMs),
    },
    warnings: [...warnings(federation, settings, nowMs)],
  }
}

function* warnings(
  { directory, membership }: Federation,
  settings: Settings,
  nowMs: number,
): Generator<string> {
  const { root, crl } = directory
  const certificate = membership.own?.certificate
  if (!root || !certificate) return
  const renew = 'run "vouchline renew" and send the request to the CA'
  if (membership.lapse) yield `${membership.lapse}, so calls go out unsigned; ${renew}`
  else if (certificate.notAfterMs - nowMs < NOTICE_MS.certificate) {
    yield `this node's certificate expires on ${isoDate(certificate.notAfterMs)}; ${renew}`
  }
  const uncovered = settings.numbers.filter((range) => !inRanges(range, certificate.numbers))
  if (uncovered.length > 0) yield `the certificate does not cover ${uncovered.join(', ')}; ${renew}`
  const refresh = 'ask the CA to run "vouchline ca crl", and publish the new list at any node'
  if (!crl) yield `this node has no revocation list; ${refresh}`
  else if (crl.nextUpdateMs - nowMs < NOTICE_MS.crl) {
    const due = crl.nextUpdateMs < nowMs ? 'is overdue, and still in use; it was due' : 'is due'
    yield `the revocation list ${due} for renewal on ${isoDate(crl.nextUpdateMs)}; ${refresh}`
  }
  if (root.notAfterMs - nowMs < NOTICE_MS.root) {
    yield `the CA's certificate expires on ${isoDate(root.notAfterMs)}; the federation needs a new CA`
  }
}

export function describePeer(
  { directory, peers, overlay }: Federation,
  member: Member,
): PeerStatus {
  const nodes = directory.nodesOf(member.domain).map((peerId) => {
    const sinceMs = peers.get(peerId)?.sinceMs
    const { isThrottled, offences } = peers.conductOf(peerId)
    return {
      peerId,
      addresses: [...(directory.addresses.get(peerId) ?? [])],
      connectedSince: sinceMs === undefined ? undefined : isoTime(sinceMs),
      throttled: isThrottled,
      offences,
      lastError: sinceMs === undefined ? overlay.dialler.errorOf(peerId) : undefined,
    }
  })
  return {
    domain: member.domain,
    class: member.class,
    status: member.status,
    connected: nodes.some(({ connectedSince }) => connectedSince !== undefined),
    numbers: member.certificate.numbers,
    certificateExpiresAt: isoTime(member.certificate.notAfterMs),
    nodes,
  }
}
