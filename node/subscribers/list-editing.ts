import { z } from 'zod'
import { at, quote, VouchlineError } from '../../protocol/errors.js'
import { parseListEntry } from '../../protocol/list-entry.js'
import { plainText } from '../../protocol/schema.js'
import type { Settings } from '../setup/settings.js'
import { parseExpiry } from './expiry.js'
import { LIST_NAMES, type ListedEntry, type ListId, type Lists, LONGEST_NOTE } from './lists.js'
import { parseOwner } from './owner.js'

export const entryDetails = z.strictObject({
  note: plainText(LONGEST_NOTE).optional(),
  /** An ISO 8601 time or date, or a span from now such as 30d. */
  expiresAt: z.string().max(64).optional(),
})

export function parseListId(owner: string, list: string, home: Settings): ListId {
  const name = LIST_NAMES.find((each) => each === list)
  if (name) return { owner: at('owner', () => parseOwner(owner, home)), list: name }
  throw new VouchlineError(
    'invalid-input',
    `${quote(list)} is no list; choose allow or block, or delay to have callers try again`,
  )
}

/** Adds an entry as a person wrote it, and warns where another of the owner's lists has it too. */
export async function addEntry(
  lists: Lists,
  id: ListId,
  { entry: written, note, expiresAt }: z.infer<typeof entryDetails> & { entry: string },
  home: Settings,
  nowMs: number,
): Promise<ListId & ListedEntry & { warning?: string }> {
  const entry = at('entry', () => parseListEntry(written, home))
  const expiresMs =
    expiresAt === undefined ? undefined : at('expiresAt', () => parseExpiry(expiresAt, nowMs))
  const added = { ...id, ...(await lists.put(id, { ...entry, note, expiresMs })) }
  const holders = LIST_NAMES.filter((list) => lists.has({ ...id, list }, entry.text))
  if (holders.length < 2) return added
  const where = holders.length === 2 ? `both the ${holders.join(' and the ')} list` : 'all lists'
  return {
    ...added,
    warning: `${entry.text} is on ${where} of ${id.owner}, and the ${holders[0]} list wins`,
  }
}
