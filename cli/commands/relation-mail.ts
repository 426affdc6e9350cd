import { createReadStream } from 'node:fs'
import { type MailSummary, refuseTooManyMessages } from '../../node/relations/mail/import-mail.js'
import { formatHead, MAIL_LIMITS, readMailbox } from '../../node/relations/mail/mailbox.js'
import { codeOf, located, VouchlineError } from '../../protocol/errors.js'
import { counted } from '../../protocol/text.js'
import { type CommonOptions, path, withNode } from '../input.js'
import { print, warn } from '../output.js'

const SKIPPED_SHOWN = 50

interface Options extends CommonOptions {
  owner: string
  from?: string[]
  days?: number
  dryRun?: boolean
}

interface Place {
  file: string
  message: number
  line: number
}

export async function importMailFiles(files: string[], options: Options): Promise<void> {
  const { owner, days, dryRun } = options
  const { mbox, places } = await gatherHeads(files)
  const summary = await withNode(options.dir, (node) =>
    node.request<MailSummary>('POST', path`/v1/relations/${owner}/mail`, {
      query: { from: options.from?.join(','), days, dryRun },
      body: mbox,
      type: 'application/mbox',
    }),
  )
  const { imported, duplicates, skippedTotal, added } = summary
  const skipped = summary.skipped.map(({ message, reason }) => ({ ...places[message - 1], reason }))
  const unshown = skippedTotal - SKIPPED_SHOWN
  print(options, { ...summary, skipped }, () => [
    `${imported} imported, ${counted(duplicates, 'duplicate')}, ${skippedTotal} skipped`,
    `New: ${counted(added.messageIds, 'Message-ID')}, ${counted(added.addresses, 'address', 'addresses')}`,
    ...skipped
      .slice(0, SKIPPED_SHOWN)
      .map(
        ({ file, line, message, reason }) => `${file} line ${line} (message ${message}): ${reason}`,
      ),
    ...(unshown > 0
      ? [`and ${unshown} more; --json lists up to ${MAIL_LIMITS.skippedListed}`]
      : []),
    ...(dryRun ? ['This was a dry run: nothing was changed'] : []),
  ])
  warn(...summary.warnings)
  if (imported + duplicates > 0) return
  warn(`no message counts as sent mail of ${owner}`)
  process.exitCode = 1
}

/**
 * Boils the files down to one mbox of headers. Bodies never reach the node, a mailbox may be of any
 * size, and one unreadable file stops the import before anything has changed.
 */
async function gatherHeads(files: string[]): Promise<{ mbox: Buffer; places: Place[] }> {
  const entries: Buffer[] = []
  const places: Place[] = []
  let size = 0
  for (const file of files) {
    let message = 0
    try {
      for await (const head of readMailbox(file === '-' ? process.stdin : createReadStream(file))) {
        refuseTooManyMessages(places.push({ file, message: ++message, line: head.line }))
        const entry = Buffer.from(formatHead(head))
        entries.push(entry)
        size += entry.length
        if (size <= MAIL_LIMITS.uploadBytes) continue
        const limit = `the headers are over the limit of ${MAIL_LIMITS.uploadBytes} bytes`
        throw new VouchlineError('too-large', `${limit}; import the mail in parts`)
      }
    } catch (error) {
      if (codeOf(error) !== 'EISDIR') throw located(file, error)
      throw new VouchlineError('invalid-input', `${file}: it is a folder; name the files in it`)
    }
  }
  return { mbox: Buffer.concat(entries), places }
}
