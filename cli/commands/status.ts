import type { Command } from 'commander'
import { needsAttention } from '../../node/diagnosis/finding.js'
import type { NodeStatus } from '../../node/federation/status.js'
import type { SelfDiagnosis } from '../../node/http/routes/diagnosis.js'
import type { Overview } from '../../node/http/routes/overview.js'
import { ACTIONS, type Action, rings } from '../../protocol/verdict.js'
import { EXIT } from '../exit-codes.js'
import { type CommonOptions, folderCommand, withNode } from '../input.js'
import { fields, print, warn } from '../output.js'

type Field = Parameters<typeof fields>[0][number]

export function describeMembership(
  { federation, certificate, crl }: NodeStatus,
  more: Field[] = [],
): string[] {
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
    ...more,
  ])
}

function describeCalls({ series, outbound, monitored, partial }: Overview): string {
  const sum = (actions: readonly Action[]): number =>
    actions.flatMap((action) => series[action]).reduce((a, b) => a + b, 0)
  const stopped = sum(ACTIONS.filter((action) => !rings(action)))
  const unenforced = monitored > 0 ? `, of which ${monitored} rang in monitor mode` : ''
  const counts = `${sum(ACTIONS)} in (${sum(['label'])} labelled, ${stopped} stopped${unenforced}), ${outbound} out`
  return partial ? `at least ${counts}` : counts
}

export function status(program: Command): void {
  const { unwell, stopped } = EXIT
  folderCommand(
    program,
    'status',
    'show whether the node runs, its calls, and what needs attention',
  )
    .option(
      '--check',
      `exit with ${stopped.code} if it is stopped, or ${unwell.code} if it needs attention`,
    )
    .action((options: CommonOptions & { check?: boolean }) =>
      withNode(options.dir, async (node) => {
        const { endpoints } = node
        const found = await node.request<NodeStatus>('GET', '/v1/status')
        const { findings, links } = await node.request<SelfDiagnosis>('GET', '/v1/diagnosis')
        // A stopped node would have to index its whole log first.
        const day =
          endpoints &&
          (await node.request<Overview>('GET', '/v1/overview', { query: { wait: false } }))
        const attention = findings.filter(needsAttention)
        const notes = findings.filter(({ area, level }) => area === 'calls' && level === 'advice')
        const result = { ...found, running: endpoints !== undefined, endpoints, links, attention }
        print(options, result, () => [
          `${found.domain} is ${endpoints ? `running at ${endpoints.http}` : 'stopped'}`,
          ...describeMembership(found, [
            ['links', endpoints && found.federation ? links : undefined],
            ['last 24 hours', day && describeCalls(day)],
            ...notes.map(({ message }): Field => ['note', message]),
          ]),
        ])
        if (!options.json) warn(...attention.map(({ message }) => message))
        if (!options.check) return
        if (!endpoints) process.exitCode = stopped.code
        else if (attention.length > 0) process.exitCode = unwell.code
      }),
    )
}
