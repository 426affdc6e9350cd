import {
  CORRESPONDENCE_HEADER,
  offeredUris,
  readSavedResponse,
} from '../../node/relations/correspondence-uris.js'
import type { WebSummary } from '../../node/relations/import-web.js'
import { counted, decodeText } from '../../protocol/text.js'
import { type CommonOptions, path, withFile, withNode } from '../input.js'
import { indent, print, warn } from '../output.js'

const MOST_PAGE_BYTES = 16 * 1024 * 1024

interface Options extends CommonOptions {
  owner: string
  url: string
  expires?: string
  dryRun?: boolean
}

/** Sends only the offered URIs, so that the page and its cookies stay here. */
export async function importWebFile(file: string, options: Options): Promise<void> {
  const { owner, url, expires: expiresAt, dryRun } = options
  const uris = await withFile(file, MOST_PAGE_BYTES, async (bytes) =>
    offeredUris(readSavedResponse(decodeText(bytes).text)),
  )
  const body = { url, headers: { [CORRESPONDENCE_HEADER]: uris }, expiresAt, dryRun }
  const summary = await withNode(options.dir, (node) =>
    node.request<WebSummary>('POST', path`/v1/relations/${owner}/web`, { body }),
  )
  const { imported, duplicates, skipped } = summary
  print(options, summary, () => [
    `${imported.length} imported, ${counted(duplicates.length, 'duplicate')}, ${skipped.length} skipped`,
    ...indent(imported),
    ...skipped.map(({ reason }) => `${file}: ${reason}`),
    ...(dryRun ? ['This was a dry run: nothing was changed'] : []),
  ])
  if (imported.length + duplicates.length > 0) return
  warn(`${file} offers no address in a Correspondence-URIs header, or a META tag in its head`)
  process.exitCode = 1
}
