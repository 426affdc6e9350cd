import { quote, VouchlineError } from '../../protocol/errors.js'
import type { SipHeaders } from '../../protocol/sip/headers.js'

const LONGEST_ID = 255
/** Each costs a read on the call path. */
export const MOST_REFERENCES = 16
const MOST_READ_CHARACTERS = MOST_REFERENCES * LONGEST_ID

/**
 * The Message-IDs in a header, without brackets and with the domain in lower case. Mail puts them
 * in brackets with spaces between; SIP leaves them bare, with commas and parameters.
 */
export function messageIdsIn(text: string): string[] {
  return text
    .replace(/(?:^|;)\s{0,8}refer\s{0,8}=/gi, ' ')
    .split(/[\s<>,;"()]+/)
    .filter((word) => word.length <= LONGEST_ID && /^[!-?A-~]+@[!-~]+$/.test(word))
    .map((id) => id.replace(/@[^@]*$/, (domain) => domain.toLowerCase()))
}

export function parseMessageId(text: string): string {
  const [id, second] = messageIdsIn(text)
  if (id && !second) return id
  throw new VouchlineError(
    'invalid-input',
    `${quote(text)} is not one Message-ID; copy it from the mail's header, as in <id@host>`,
  )
}

/** What a call refers to, nearest first: a thread's References end with its latest message. */
export function referencedIds(headers: SipHeaders): string[] {
  const ids = ['in-reply-to', 'references'].flatMap((name) =>
    messageIdsIn(headers.get(name)?.join(',').slice(-MOST_READ_CHARACTERS) ?? '').reverse(),
  )
  return [...new Set(ids)].slice(0, MOST_REFERENCES)
}
