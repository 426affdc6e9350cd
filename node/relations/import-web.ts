import { z } from 'zod'
import type { Locale } from '../../protocol/address.js'
import { quote, VouchlineError } from '../../protocol/errors.js'
import { parseNameAddress } from '../../protocol/sip/fields.js'
import { offeredUris, type WebResponse } from './correspondence-uris.js'
import type { RelationEditor } from './editor.js'
import { looksHashed } from './hashed-address.js'
import { LONGEST_LABEL, type NewRelation, relationId } from './relation.js'
import { parseContact } from './terms.js'

export const MOST_URIS = 20

export const webSummary = z.object({
  imported: z.array(z.string()),
  duplicates: z.array(z.string()),
  skipped: z.array(z.object({ uri: z.string(), reason: z.string() })),
})
export type WebSummary = z.infer<typeof webSummary>

export interface WebImport extends WebResponse {
  owner: string
  url: string
  locale: Locale
  expiresMs: number
  dryRun?: boolean | undefined
}

/** Records the addresses that a site says it will call from. The URL is never fetched. */
export async function importWeb(editor: RelationEditor, request: WebImport): Promise<WebSummary> {
  const { owner, expiresMs, dryRun } = request
  const label = siteOf(request.url)
  const uris = offeredUris(request)
  if (uris.length > MOST_URIS) {
    throw new VouchlineError(
      'too-large',
      `the response offers ${uris.length} addresses, and the limit is ${MOST_URIS}; add those that you want one by one`,
    )
  }
  const found = new Map<string, NewRelation>()
  const summary: WebSummary = { imported: [], duplicates: [], skipped: [] }
  for (const uri of uris) {
    try {
      const contact = readOffer(uri, request)
      found.set(relationId(contact), { ...contact, label, expiresMs })
    } catch (error) {
      if (!(error instanceof VouchlineError)) throw error
      summary.skipped.push({ uri: uri.slice(0, LONGEST_LABEL), reason: error.message })
    }
  }
  const added = await editor.merge(owner, found, { dryRun })
  for (const [id, { value }] of found)
    summary[added.has(id) ? 'imported' : 'duplicates'].push(value)
  return summary
}

/** Only the origin is kept, since a path or query may hold a session or an order. */
function siteOf(url: string): string {
  const parsed = URL.parse(url)
  if (parsed?.protocol === 'https:') return parsed.origin.slice(0, LONGEST_LABEL)
  throw new VouchlineError(
    'invalid-input',
    'url: pass the https URL that the response came from; without TLS, anyone could have written it',
  )
}

function readOffer(offer: string, { owner, locale }: WebImport): ReturnType<typeof parseContact> {
  const uri = parseNameAddress(offer)?.uri ?? offer
  // A site's local numbers are not this node's, so a number must be global.
  if (!looksHashed(uri) && !/^(?:sips?:[^@]+@|tel:\+)/i.test(uri)) {
    throw new VouchlineError(
      'invalid-address',
      `${quote(uri)} is not sip:user@host, tel:+number or a hashed address`,
    )
  }
  const contact = parseContact(uri, locale)
  if (contact.value !== owner) return contact
  throw new VouchlineError('invalid-address', "it is the subscriber's own address")
}
