import { z } from 'zod'
import type { Store } from '../store/store.js'

/** What operators and subscribers have set up, as against what the node has seen. */
export const SETUP_TABLES = [
  'list-entries',
  'list-outlines',
  'rules',
  'policies',
  'challenge-codes',
  'consents',
  'consent-queues',
  'demands',
  'relations',
  'relation-counts',
  'referral-opt-outs',
] as const
export type SetupTable = (typeof SETUP_TABLES)[number]

const PAGE = 2000

export const setupPage = z.object({
  /** Keys and values as they are stored, which may change with any release. */
  rows: z.array(z.tuple([z.string(), z.unknown()])),
  next: z.string().optional(),
})
export type SetupPage = z.infer<typeof setupPage>

export async function readSetupPage(
  store: Store,
  table: SetupTable,
  after: string | undefined,
): Promise<SetupPage> {
  const rows: SetupPage['rows'] = []
  for await (const row of store.table(table).scan({ after, limit: PAGE })) rows.push(row)
  return { rows, next: rows.length === PAGE ? rows.at(-1)?.[0] : undefined }
}
