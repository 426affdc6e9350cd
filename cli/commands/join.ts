import type { Command } from 'commander'
import { parsePeerAddress } from '../../node/federation/overlay/addresses.js'
import type { NodeStatus } from '../../node/federation/status.js'
import { at } from '../../protocol/errors.js'
import { type CommonOptions, collect, folderCommand, withNode, withPem } from '../input.js'
import { print, warn } from '../output.js'
import { describeMembership } from './status.js'

interface Options extends CommonOptions {
  peer?: string[]
  caFingerprint?: string
}

export function join(program: Command): void {
  folderCommand(program, 'join', "install a certificate from the federation's CA, or a renewed one")
    .argument('<certificate>', 'the file that "ca issue" wrote')
    .option(
      '--peer <multiaddr>',
      'a member to dial: the "p2p" value in its endpoints.json',
      collect,
    )
    .option('--ca-fingerprint <sha256>', 'refuse a certificate from any other CA')
    .action((file: string, options: Options) =>
      withNode(options.dir, async (node) => {
        const peers = at('--peer', () => options.peer?.map(parsePeerAddress))
        const joined = await withPem(file, (certificate) => {
          const body = { certificate, peers, caFingerprint: options.caFingerprint }
          return node.request<NodeStatus>('POST', '/v1/join', { body })
        })
        print(options, joined, () => [
          `${joined.domain} is a member`,
          ...describeMembership(joined),
        ])
        if (!options.json) warn(...joined.warnings)
      }),
    )
}
