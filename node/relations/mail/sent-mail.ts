import { addressParser } from 'postal-mime'
import { ANONYMOUS, canonicalAddress, isNumber, type Locale } from '../../../protocol/address.js'
import { attempt, quote } from '../../../protocol/errors.js'
import { messageIdsIn } from '../message-id.js'
import { DELIVERY_FIELDS, MAIL_LIMITS, type MailHead, RECIPIENT_FIELDS } from './mailbox.js'

export interface SentMail {
  sentMs: number
  messageId: string | undefined
  /** Those that could be a caller's address. Undefined for a mailing to too many. */
  recipients: string[] | undefined
}

export interface Unsent {
  reason: string
  /** Set where the reason is that someone else wrote it. */
  author?: string
}

/** RFC 5322 §3.3. Dates in figures alone are left out, since 01/02 has two readings. */
const MAIL_DATE =
  /\b(\d{1,2})[ -]+([a-z]{3})[a-z]*[ -]+(\d{4}|\d\d)\b(?: +(\d\d?:\d\d(?::\d\d)?)(?: *([+-]\d{4}))?)?/i

/** A mail address without case or sub-address, to tell whose it is. */
export function mailboxOf(address: string): string {
  return address.toLowerCase().replace(/^([^+@]+)\+[^@]*@/, '$1@')
}

export function addressesIn(field = ''): string[] {
  if (field.length > MAIL_LIMITS.fieldLength) return []
  return addressParser(field, { flatten: true }).flatMap(({ address }) =>
    address?.includes('@') && address.length <= 254 ? [address] : [],
  )
}

/** What a message says, if one of `senders` wrote and sent it; otherwise why it does not count. */
export function readSentMail(
  { fields }: MailHead,
  senders: ReadonlySet<string>,
  locale: Locale,
): SentMail | Unsent {
  const [author] = addressesIn(fields.from).map(mailboxOf)
  if (!author) return { reason: 'it has no From address' }
  if (!senders.has(author)) return { reason: `it is from ${quote(author)}`, author }
  const doubt = doubtAbout(fields)
  if (doubt) return { reason: doubt }
  if (!fields.date) return { reason: 'it has no Date' }
  const sentMs = parseMailDate(fields.date)
  if (Number.isNaN(sentMs)) {
    return { reason: `its Date ${quote(fields.date)} is not in the form 31 Jan 2026 18:00 +0000` }
  }
  const [messageId] = messageIdsIn(fields['message-id'] ?? '')
  return { sentMs, messageId, recipients: recipientsOf(fields, senders, locale) }
}

export function parseMailDate(text: string): number {
  if (/^\d{4}-\d\d-\d\dT/.test(text)) return Date.parse(text)
  const [, day, month, year, time = '00:00', zone = '+0000'] = MAIL_DATE.exec(text) ?? []
  const isMonth = /^(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)$/i.test(month ?? '')
  return isMonth ? Date.parse(`${day} ${month} ${year} ${time} ${zone}`) : Number.NaN
}

function doubtAbout(fields: MailHead['fields']): string | undefined {
  const labels = fields['x-gmail-labels']?.split(',').map((label) => label.trim()) ?? []
  if (fields['x-unsent'] === '1' || labels.some((label) => /^Drafts?$/.test(label))) {
    return 'it is a draft'
  }
  // RFC 3834. An absence notice goes to whoever wrote, spammers included.
  if (!/^no\b/i.test(fields['auto-submitted'] ?? 'no')) return 'it was sent automatically'
  // Spam often bears its victim's own address in From.
  const delivery = DELIVERY_FIELDS.find((name) => fields[name] !== undefined)
  if (!delivery || labels.includes('Sent')) return undefined
  return `it was received, as its ${delivery} header shows, so its From may be forged`
}

function recipientsOf(
  fields: MailHead['fields'],
  senders: ReadonlySet<string>,
  locale: Locale,
): string[] | undefined {
  const values = RECIPIENT_FIELDS.map((name) => fields[name] ?? '')
  if (values.some(({ length }) => length > MAIL_LIMITS.fieldLength)) return undefined
  const written = values.flatMap((value) => (value ? addressesIn(value) : []))
  if (written.length > MAIL_LIMITS.recipients) return undefined
  return written.flatMap((each) => {
    if (senders.has(mailboxOf(each)) || each.includes('\ufffd')) return []
    const address = attempt(() => canonicalAddress(`sip:${each}`, locale))
    // Digits before the @ of a mail address are an account, not the telephone number they resemble.
    return address && address !== ANONYMOUS && !isNumber(address) ? [address] : []
  })
}
