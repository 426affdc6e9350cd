import { z } from 'zod'
import { at, quote, VouchlineError } from '../../../protocol/errors.js'
import { parseListEntry } from '../../../protocol/list-entry.js'
import type { Services } from '../../services.js'
import { addEntry, entryDetails, parseListId } from '../../subscribers/list-editing.js'
import { type ListId, listedEntry } from '../../subscribers/lists.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'
import { listFileRoutes } from './list-files.js'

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

export function listRoutes(services: Services): Route[] {
  const { lists, settings, env } = services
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
        prefix: z.string().max(1024).optional(),
        limit: z.coerce.number().int().min(1).max(MOST_PER_PAGE).default(MOST_PER_PAGE),
      }),
      result: listPage,
      async handle(input) {
        const id = listOf(input)
        return { ...id, ...(await lists.page(id, input.query)) }
      },
    }),
    ...listFileRoutes(services, listOf),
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
