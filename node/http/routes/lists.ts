import { z } from 'zod'
import { at, quote, VouchlineError } from '../../../protocol/errors.js'
import { parseListEntry } from '../../../protocol/list-entry.js'
import { parseCountry } from '../../../protocol/phone-number.js'
import { parsedBy } from '../../../protocol/schema.js'
import type { Services } from '../../services.js'
import {
  IMPORT_LIMITS,
  importList,
  importSummary,
} from '../../subscribers/importers/import-list.js'
import { addEntry, entryDetails, parseListId } from '../../subscribers/list-editing.js'
import { type ListId, listedEntry } from '../../subscribers/lists.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'

const LIST = '/v1/lists/{owner}/{list}'
const ENTRY = `${LIST}/{entry*}`
const MOST_PER_PAGE = 10_000

const listName = z.object({ owner: z.string(), list: z.string() })
const listPage = listName.extend({ entries: z.array(listedEntry), next: z.string().optional() })
export type ListPage = z.infer<typeof listPage>
const addedEntry = listName.extend({ ...listedEntry.shape, warning: z.string().optional() })
export type AddedEntry = z.infer<typeof addedEntry>
const removedEntry = listName.extend({ entry: z.string() })
export type RemovedEntry = z.infer<typeof removedEntry>

export function listRoutes({ lists, settings, env }: Services): Route[] {
  const listOf = (input: RouteInput<unknown, unknown>): ListId =>
    parseListId(ownerIn(input, settings), input.params.list ?? '', settings)

  return [
    route({
      method: 'GET',
      path: LIST,
      summary: 'Read a list, a page at a time',
      roles: ['subscriber'],
      query: z.strictObject({
        after: z.string().optional(),
        limit: z.coerce.number().int().min(1).max(MOST_PER_PAGE).default(MOST_PER_PAGE),
      }),
      result: listPage,
      async handle(input) {
        const id = listOf(input)
        return { ...id, ...(await lists.page(id, input.query)) }
      },
    }),
    route({
      method: 'POST',
      path: LIST,
      summary: 'Import a text file into a list',
      roles: ['subscriber'],
      query: z.strictObject({
        country: parsedBy(parseCountry).optional(),
        encoding: z.string().max(40).optional(),
        strict: z.stringbool().optional(),
      }),
      upload: { type: 'text/plain', mostBytes: IMPORT_LIMITS.bytes },
      result: importSummary,
      handle(input) {
        const { country = settings.country, ...options } = input.query
        const locale = { ...settings, country }
        const file = input.upload ?? Buffer.alloc(0)
        return importList(lists, listOf(input), file, { ...options, locale, nowMs: env.now() })
      },
    }),
    route({
      method: 'PUT',
      path: ENTRY,
      summary: 'Add an entry, or replace its note and expiry',
      roles: ['subscriber'],
      body: entryDetails,
      result: addedEntry,
      handle: (input) =>
        addEntry(
          lists,
          listOf(input),
          { ...input.body, entry: input.params.entry ?? '' },
          settings,
          env.now(),
        ),
    }),
    route({
      method: 'DELETE',
      path: ENTRY,
      summary: 'Remove an entry',
      roles: ['subscriber'],
      result: removedEntry,
      async handle(input) {
        const id = listOf(input)
        const entry = at('entry', () => parseListEntry(input.params.entry ?? '', settings)).text
        if (await lists.remove(id, entry)) return { ...id, entry }
        throw new VouchlineError(
          'not-found',
          `${quote(entry)} is not on the ${id.list} list of ${id.owner}`,
        )
      },
    }),
  ]
}
