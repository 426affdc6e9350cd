import { once } from 'node:events'
import { access, constants, stat, writeFile } from 'node:fs/promises'
import { constants as system } from 'node:os'
import { dirname } from 'node:path'
import type { Command } from 'commander'
import type { Played } from '../../node/replay/sandbox.js'
import type { SetupPage } from '../../node/replay/setup-tables.js'
import type { Account } from '../../node/replay/wording.js'
import { VouchlineError } from '../../protocol/errors.js'
import { Reading, type ReadingOptions, recordCommand, showProgress } from '../call-records.js'
import { withNode } from '../input.js'
import { indent, print, table } from '../output.js'

interface Options extends ReadingOptions {
  html?: string
}

const ROWS_SHOWN = 10

export function replay(program: Command): void {
  recordCommand(program, 'replay', 'show what the node would have done with past calls')
    .option('--html <file>', 'also write a report with charts')
    .action(async (files: string[], options: Options) => {
      if (options.html !== undefined) await checkReportPath(options.html, files)
      const account = await run(files, options)
      if (!options.json) {
        const lines = await summarize(account)
        print({}, lines, () => lines)
      }
      if (options.html === undefined) return
      const { renderReport } = await import('../../node/replay/report.js')
      // It names who called whom.
      await writeFile(options.html, renderReport(account), { mode: 0o600 })
      if (!options.json) print({}, options.html, (path) => ['', `The report is in ${path}`])
    })
}

async function run(files: string[], options: Options): Promise<Account> {
  const [{ NodeFolder }, { Sandbox }] = await Promise.all([
    import('../../node/setup/folder.js'),
    import('../../node/replay/sandbox.js'),
  ])
  // By exiting, and not dying of the signal, the process removes the sandbox's files.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.once(signal, () => process.exit(128 + system.signals[signal]))
  }
  const folder = new NodeFolder(options.dir)
  const settings = await folder.settings()
  // A stopped node is let go of at once, so that it can be started during a long replay.
  const sandbox = await withNode(options.dir, (node) =>
    Sandbox.open(folder, settings, (table, after) =>
      node.request<SetupPage>('GET', '/v1/setup', { query: { table, after } }),
    ),
  )
  const reading = new Reading(files, options)
  let count = 0
  try {
    const findings = await sandbox.replay(await reading.calls(settings), async (played) => {
      count += played.length
      if (options.json) await printLines(played, files)
      if (!options.json || !process.stdout.isTTY) showProgress(`${count} calls replayed`)
    })
    const { domain } = settings
    return {
      domain,
      timeZone: options.timeZone,
      files: reading.files,
      notes: reading.notes,
      findings,
    }
  } finally {
    showProgress()
    await sandbox.close()
  }
}

async function printLines(played: Played[], files: string[]): Promise<void> {
  const lines = played.map(({ call, verdict: { action, score, caller, callee } }) => {
    const file = files.length > 1 ? files[call.file ?? 0] : undefined
    return `${JSON.stringify({ row: call.row, action, score, caller, callee, file })}\n`
  })
  if (!process.stdout.write(lines.join(''))) await once(process.stdout, 'drain')
}

async function summarize(account: Account): Promise<string[]> {
  const words = await import('../../node/replay/wording.js')
  const { actionSection, causeSection, callerSection, sourceSection, doubtSection } = words
  const sections = [actionSection, causeSection, callerSection, sourceSection, doubtSection]
  return [
    ...account.files.map(words.describeFile),
    `${words.describePeriod(account)}. Nothing in the node was changed.`,
    ...words.conclusions(account),
    ...sections.flatMap((section) => {
      const {
        title,
        rows: [titles = [], ...rows],
      } = section(account)
      const shown = [titles.map((text) => text.toUpperCase()), ...rows.slice(0, ROWS_SHOWN)]
      const more = rows.length > ROWS_SHOWN ? ['(--html shows more)'] : []
      return rows.length > 0 ? ['', title, ...indent([...table(shown), ...more])] : []
    }),
  ]
}

/** Before the work, and never over a file that is to be read. */
async function checkReportPath(path: string, files: string[]): Promise<void> {
  const [target, ...inputs] = await Promise.all(
    [path, ...files].map((each) => stat(each).catch(() => undefined)),
  )
  await access(target ? path : dirname(path), constants.W_OK)
  const isInput = inputs.some(
    (input) => target && input?.ino === target.ino && input.dev === target.dev,
  )
  const isRecords = target && /\.(?:csv|gz|log)$/i.test(path)
  if (!isInput && !isRecords && !target?.isDirectory()) return
  const what = target?.isDirectory() ? 'is a folder' : 'would be overwritten'
  throw new VouchlineError(
    'invalid-input',
    `--html: ${path} ${what}; name a file such as report.html`,
  )
}
