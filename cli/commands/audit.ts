import type { Command } from 'commander'
import type { AuditEntry, AuditPage } from '../../node/care/audit.js'
import { type CommonOptions, folderCommand, wholeNumber, withNode } from '../input.js'
import { print, table } from '../output.js'

interface Options extends CommonOptions {
  limit: number
  since?: string
  search?: string
  before?: string
}

export function audit(program: Command): void {
  folderCommand(program, 'audit', 'show who changed what, newest first')
    .option('--since <date>', 'only from this day or time on, such as 2030-01-31')
    .option('--search <text>', 'only entries that hold this text, such as an address')
    .option('--limit <number>', 'how many to show, up to 1000', wholeNumber, 50)
    .option('--before <id>', 'go on where the last page ended')
    .action((options: Options) =>
      withNode(options.dir, async (node) => {
        const { limit, since, search, before } = options
        const query = { limit, since, search, before }
        const page = await node.request<AuditPage>('GET', '/v1/audit', { query })
        print(options, page, ({ entries, next }) => [
          ...(entries.length > 0
            ? table([['TIME', 'WHO', 'WHAT', 'DETAILS'], ...entries.map(row)])
            : ['No changes found']),
          ...(next ? [`For older ones, add --before ${next}`] : []),
        ])
      }),
    )
}

function row({ time, who, summary, details }: AuditEntry): string[] {
  const name = who.subscriber ?? who.user ?? who.name ?? who.token
  return [
    `${time.slice(0, 19)}Z`,
    name ? `${who.role} ${name}` : who.role,
    summary.replace(/[,:;].*/, ''),
    Object.entries(details)
      .map((detail) => detail.join('='))
      .join(' '),
  ]
}
