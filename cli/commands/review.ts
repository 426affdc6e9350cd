import { writeFile } from 'node:fs/promises'
import { buffer } from 'node:stream/consumers'
import type { Command } from 'commander'
import type { RecordingReceipt } from '../../node/http/routes/redress.js'
import type { ReviewPage, ReviewView } from '../../node/http/routes/reviews.js'
import { type CommonOptions, folderCommand, path, wholeNumber, withNode } from '../input.js'
import { fields, indent, print, table } from '../output.js'

interface ListOptions extends CommonOptions {
  state: string
  limit: number
  before?: string
}

function describeRecording({ recording }: ReviewView): string | undefined {
  return recording && `${recording.type}, ${Math.ceil(recording.bytes / 1024)} KiB`
}

function describePage({ reviews, next, open }: ReviewPage): string[] {
  const rows = reviews.map((each) => [
    each.id,
    `${each.reportedAt.slice(0, 19)}Z`,
    each.caller,
    each.callee,
    each.state,
    describeRecording(each),
  ])
  return [
    ...(rows.length > 0
      ? table([['ID', 'REPORTED', 'CALLER', 'CALLEE', 'STATE', 'RECORDING'], ...rows])
      : []),
    `${open} open${next ? `; for older reports, add --before ${next}` : ''}`,
  ]
}

function describe(report: ReviewView): string[] {
  return [
    `${report.state} report on ${report.caller} (${report.identity}) calling ${report.callee}`,
    ...fields([
      ['called', report.time],
      ['reported', `${report.reportedAt}${report.via === '607' ? ', by a 607' : ''}`],
      ['decided', report.decidedAt],
      ['note', report.note],
      ['recording', describeRecording(report)],
      ['verdict', `${report.action}, score ${report.score}`],
    ]),
    ...indent(table(report.reasons.map(({ points, check, detail }) => [points, check, detail]))),
  ]
}

function decide(decision: 'uphold' | 'dismiss') {
  return (id: string, options: CommonOptions & { block?: boolean; note?: string }): Promise<void> =>
    withNode(options.dir, async (node) => {
      const body = { decision, block: options.block, note: options.note }
      const result = await node.request<{ detail: string }>('POST', path`/v1/reviews/${id}`, {
        body,
      })
      print(options, result, ({ detail }) => [detail])
    })
}

export function review(program: Command): void {
  const group = program
    .command('review')
    .description('go through spam reports and their recordings')
  const onOne = (name: string, description: string): Command =>
    folderCommand(group, name, description).argument('<id>', 'the id of the reported call')

  folderCommand(group, 'list', 'list reports, newest call first')
    .option('--state <state>', 'open, upheld, dismissed, withdrawn or all', 'open')
    .option('--limit <number>', 'how many, up to 1000', wholeNumber, 20)
    .option('--before <id>', 'continue after this one')
    .action((options: ListOptions) =>
      withNode(options.dir, async (node) => {
        const query = { state: options.state, limit: options.limit, before: options.before }
        print(
          options,
          await node.request<ReviewPage>('GET', '/v1/reviews', { query }),
          describePage,
        )
      }),
    )
  onOne('show', "show a report and its call's verdict").action(
    (id: string, options: CommonOptions) =>
      withNode(options.dir, async (node) =>
        print(options, await node.request<ReviewView>('GET', path`/v1/reviews/${id}`), describe),
      ),
  )
  onOne('save-recording', "write a report's recording to a new file")
    .argument('<file>', 'where to write it')
    .action((id: string, file: string, options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const audio = await buffer(await node.download(path`/v1/reports/${id}/recording`))
        await writeFile(file, audio, { flag: 'wx', mode: 0o600 })
        print(options, { file, bytes: audio.length }, () => [`wrote ${file}`])
      }),
    )
  onOne('delete-recording', "delete a report's recording, and leave the report").action(
    (id: string, options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const receipt = await node.request<RecordingReceipt>(
          'DELETE',
          path`/v1/reports/${id}/recording`,
        )
        print(options, receipt, ({ detail }) => [detail])
      }),
  )
  onOne('uphold', 'confirm that the call was spam')
    .option('--block', "and put the caller on the domain's block list")
    .option('--note <text>', 'why, for other administrators')
    .action(decide('uphold'))
  onOne('dismiss', 'withdraw the report, here and from the federation')
    .option('--note <text>', 'why, for other administrators')
    .action(decide('dismiss'))
}
