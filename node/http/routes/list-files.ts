import { Readable } from 'node:stream'
import { z } from 'zod'
import { VouchlineError } from '../../../protocol/errors.js'
import { parseCountry } from '../../../protocol/phone-number.js'
import { parsedBy, plainText } from '../../../protocol/schema.js'
import type { Services } from '../../services.js'
import {
  EXPORT_FILES,
  EXPORT_FORMATS,
  exportList,
} from '../../subscribers/exporters/export-list.js'
import {
  IMPORT_FORMATS,
  IMPORT_LIMITS,
  importOverview,
  importSummary,
  undoneImport,
} from '../../subscribers/importers/contract.js'
import { ENTRIES_PER_TURN, LIST_NAMES, type ListId } from '../../subscribers/lists.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'

const UNNAMED = 'upload'
/** Text to whoever reads the API's description, and a stream to the server. */
const streamedText: z.ZodType<string | Readable> = z.string()

/** Imports and exports. */
export function listFileRoutes(
  { lists, imports, settings }: Services,
  listOf: (input: RouteInput<unknown, unknown>) => ListId,
): Route[] {
  return [
    route({
      method: 'POST',
      path: '/v1/lists/{owner}/{list}',
      summary: 'Import a plain list, CSV, vCard or Fritz!Box file into a list',
      roles: ['subscriber'],
      query: z.strictObject({
        name: plainText(IMPORT_LIMITS.nameLength).min(1).optional(),
        format: z.enum(IMPORT_FORMATS).optional(),
        country: parsedBy(parseCountry).optional(),
        encoding: z.string().max(40).optional(),
        strict: z.stringbool().optional(),
        dryRun: z.stringbool().optional(),
        refresh: z.stringbool().optional(),
      }),
      upload: { type: 'text/plain', mostBytes: IMPORT_LIMITS.bytes },
      result: importSummary,
      handle(input) {
        const id = listOf(input)
        const { country = settings.country, name, ...options } = input.query
        if (options.refresh && name === undefined) {
          throw new VouchlineError('invalid-input', 'refresh: give the name of the import too')
        }
        const request = { ...options, name: name ?? UNNAMED, locale: { ...settings, country } }
        return imports.run(id, input.upload ?? Buffer.alloc(0), request)
      },
    }),
    route({
      method: 'GET',
      path: '/v1/imports/{owner}',
      summary: 'List the imports, and show how far a running one has come',
      roles: ['subscriber'],
      result: importOverview,
      handle: (input) => imports.overview(ownerIn(input, settings)),
    }),
    route({
      method: 'DELETE',
      path: '/v1/imports/{owner}/{name*}',
      summary: 'Take back what an import brought',
      roles: ['subscriber'],
      query: z.strictObject({ list: z.enum(LIST_NAMES).optional() }),
      result: undoneImport,
      handle: (input) =>
        imports.undo(ownerIn(input, settings), input.params.name ?? '', input.query.list),
    }),
    route({
      method: 'GET',
      path: '/v1/exports/{owner}/{list}',
      summary: 'Download a whole list as text, CSV or vCard',
      roles: ['subscriber'],
      query: z.strictObject({
        format: z.enum(EXPORT_FORMATS).default('text'),
        details: z.stringbool().optional(),
      }),
      result: streamedText,
      handle(input) {
        const id = listOf(input)
        const { type, extension } = EXPORT_FILES[input.query.format]
        input.setHeader('Content-Type', `${type}; charset=utf-8`)
        input.setHeader('Content-Disposition', `attachment; filename="${id.list}.${extension}"`)
        const pages = exportList(
          (after) => lists.page(id, { after, limit: ENTRIES_PER_TURN }),
          input.query,
        )
        return Readable.from(pages, { objectMode: false })
      },
    }),
  ]
}
