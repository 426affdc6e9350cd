import type { Command } from 'commander'
import type { CrlReceipt } from '../../node/http/routes/federation.js'
import { counted } from '../../protocol/text.js'
import { type CommonOptions, folderCommand, withNode, withPem } from '../input.js'
import { print } from '../output.js'

export function crl(program: Command): void {
  const group = program.command('crl').description("spread the CA's revocation list")
  folderCommand(group, 'publish', 'give a revocation list to this node, which passes it to all')
    .argument('<file>', "the CA's crl.pem")
    .action((file: string, options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const receipt = await withPem(file, (pem) =>
          node.request<CrlReceipt>('PUT', '/v1/crl', {
            body: Buffer.from(pem),
            type: 'application/x-pem-file',
          }),
        )
        const news = node.endpoints ? 'is published' : 'will be published when the node starts'
        print(options, receipt, ({ number, revoked, changed }) => [
          `List ${number}, with ${counted(revoked, 'revoked certificate')}, ${changed ? news : 'was here already'}`,
        ])
      }),
    )
}
