import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import { MOST_PEM_BYTES } from '../../../certs/x509.js'
import { VouchlineError } from '../../../protocol/errors.js'
import { decodeText } from '../../../protocol/text.js'
import { isoTime } from '../../../protocol/time.js'
import { describeNode, describePeer, nodeStatus, peerStatus } from '../../federation/status.js'
import { explainDomain } from '../../reputation/explain.js'
import { pace } from '../../runtime/pace.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

const peerList = z.object({
  peers: z.array(peerStatus.extend({ standing: z.int() })),
  /** Addresses given to `join` that cannot be linked to now. */
  unreachable: z.array(z.object({ address: z.string(), error: z.string() })),
})
export type PeerList = z.infer<typeof peerList>

const crlReceipt = z.object({
  number: z.int(),
  revoked: z.int(),
  nextUpdate: z.string(),
  changed: z.boolean(),
})
export type CrlReceipt = z.infer<typeof crlReceipt>

export function federationRoutes({ federation, reputation, settings, env }: Services): Route[] {
  const { directory, membership, overlay, revocations } = federation
  return [
    route({
      method: 'GET',
      path: '/v1/status',
      summary: "Show this node's certificate, revocation list and warnings",
      roles: [],
      result: nodeStatus,
      handle: () => describeNode(federation, settings, env.now()),
    }),
    route({
      method: 'GET',
      path: '/v1/peers',
      summary: 'List the other members and the links to them',
      roles: [],
      result: peerList,
      async handle() {
        const peers = []
        // Each standing is a sum over all members, which in a large federation takes a while.
        const rest = pace()
        for (const member of directory.members()) {
          if (member.domain === settings.domain) continue
          const { standing } = explainDomain(reputation, member.domain, env.now())
          peers.push({ ...describePeer(federation, member), standing })
          await rest()
        }
        const unreachable = membership.seeds.flatMap((address) => {
          const error = overlay.dialler.errorOf(address)
          return error === undefined ? [] : [{ address, error }]
        })
        return { peers, unreachable }
      },
    }),
    route({
      method: 'POST',
      path: '/v1/join',
      summary: 'Install a certificate, and name peers to dial',
      roles: [],
      body: z.strictObject({
        certificate: z.string(),
        peers: z.array(z.string()).max(16).optional(),
        caFingerprint: z.string().max(128).optional(),
      }),
      result: nodeStatus,
      async handle({ body }) {
        await federation.join(body.certificate, body)
        return describeNode(federation, settings, env.now())
      },
    }),
    route({
      method: 'PUT',
      path: '/v1/crl',
      summary: "Publish the CA's revocation list to the federation",
      roles: [],
      upload: { type: 'application/x-pem-file', mostBytes: MOST_PEM_BYTES },
      result: crlReceipt,
      async handle({ upload = Buffer.alloc(0) }) {
        const { crl, isNew } = await revocations.offer(decodeText(upload).text)
        const held = directory.crl?.serials
        if (crl.number === revocations.number && !isDeepStrictEqual(crl.serials, held)) {
          throw new VouchlineError(
            'conflict',
            `this node has another list number ${crl.number}, so two copies of the CA are in use; make all revocations in one, and publish its next list`,
          )
        }
        if (crl.number < revocations.number) {
          throw new VouchlineError(
            'conflict',
            `it is list number ${crl.number}, older than number ${revocations.number}, which this node keeps; get the CA's latest crl.pem`,
          )
        }
        return {
          number: crl.number,
          revoked: crl.serials.size,
          nextUpdate: isoTime(crl.nextUpdateMs),
          changed: isNew,
        }
      },
    }),
  ]
}
