import type { Command } from 'commander'
import type { NodeStatus } from '../../node/federation/status.js'
import { type CommonOptions, folderCommand, withNode } from '../input.js'
import { fields, print, warn } from '../output.js'

export function describeMembership({ federation, certificate, crl }: NodeStatus): string[] {
  return fields([
    ['federation', federation?.name ?? 'none'],
    ['CA fingerprint', federation?.fingerprint],
    ['class', certificate?.class],
    ['numbers', certificate?.numbers.join(', ')],
    [
      'certificate',
      certificate && `${certificate.serial}, until ${certificate.expiresAt.slice(0, 10)}`,
    ],
    [
      'revocations',
      crl && `${crl.revoked} in list ${crl.number}, next due ${crl.nextUpdate.slice(0, 10)}`,
    ],
  ])
}

export function status(program: Command): void {
  folderCommand(
    program,
    'status',
    "show the node's membership, and what is about to expire",
  ).action((options: CommonOptions) =>
    withNode(options.dir, async (node) => {
      const found = await node.request<NodeStatus>('GET', '/v1/status')
      const { endpoints } = node
      print(options, { ...found, running: endpoints !== undefined, endpoints }, () => [
        `${found.domain} is ${endpoints ? `running at ${endpoints.http}` : 'stopped'}`,
        ...describeMembership(found),
      ])
      if (!options.json) warn(...found.warnings)
    }),
  )
}
