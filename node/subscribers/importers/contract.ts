import { z } from 'zod'
import { LIST_NAMES } from '../lists.js'

export const IMPORT_FORMATS = [
  'text',
  'csv',
  'google',
  'outlook',
  'ftc',
  'vcard',
  'fritzbox',
] as const
export type ImportFormat = (typeof IMPORT_FORMATS)[number]

export const IMPORT_LIMITS = {
  bytes: 64 * 1024 * 1024,
  /** Of a plain list or a table, and also the entries of any file. */
  lines: 2_000_000,
  /** Besides one for every ten good entries. */
  skipped: 10_000,
  namesPerOwner: 1000,
  nameLength: 100,
} as const

export const importSummary = z.object({
  imported: z.int(),
  duplicates: z.int(),
  skipped: z.array(z.object({ line: z.int(), reason: z.string() })),
  /** Absent for a plain list. */
  format: z.enum(IMPORT_FORMATS).optional(),
  /** Only for a refresh: entries that left the list. */
  removed: z.int().optional(),
  dryRun: z.literal(true).optional(),
  /** What had to be assumed. Absent where nothing had to be. */
  warnings: z.array(z.string()).optional(),
})
export type ImportSummary = z.infer<typeof importSummary>

const importRecord = z.object({
  name: z.string(),
  list: z.enum(LIST_NAMES),
  format: z.enum(IMPORT_FORMATS),
  /** The different entries in its latest file. */
  entries: z.int(),
  importedAt: z.string(),
  /** False while it is written or undone, and if the node stopped meanwhile. */
  isComplete: z.boolean(),
})
export type ImportRecord = z.infer<typeof importRecord>

export const importOverview = z.object({
  owner: z.string(),
  imports: z.array(importRecord),
  /** The import under way, with the share of it that is done, from 0 to 1. */
  running: z.object({ name: z.string(), progress: z.number() }).optional(),
})
export type ImportOverview = z.infer<typeof importOverview>

export const undoneImport = z.object({
  owner: z.string(),
  list: z.enum(LIST_NAMES),
  name: z.string(),
  removed: z.int(),
})
export type UndoneImport = z.infer<typeof undoneImport>
