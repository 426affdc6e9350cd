import { setImmediate as nextTurn } from 'node:timers/promises'
import { z } from 'zod'
import { isNumber, type Locale } from '../../../protocol/address.js'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import { counted } from '../../../protocol/text.js'
import { DAY_MS, isoDate } from '../../../protocol/time.js'
import type { RelationEditor } from '../editor.js'
import {
  KIND_NAMES,
  LONGEST_LABEL,
  MOST_PER_SUBSCRIBER,
  type NewRelation,
  relationId,
} from '../relation.js'
import type { Holdings } from '../relation-book.js'
import { MAIL_LIMITS, type MailHead, readMailbox } from './mailbox.js'
import { addressesIn, mailboxOf, readSentMail, type SentMail } from './sent-mail.js'

/** Read between two turns of the event loop, so that calls are answered during an import. */
const SLICE_BYTES = 16 * 1024
const NO_ROOM = 'nothing was imported; pass a smaller --days, or remove some relations'

export const mailSummary = z.object({
  /** Messages that gave something new. */
  imported: z.int(),
  duplicates: z.int(),
  /** The first of them; `skippedTotal` counts all. */
  skipped: z.array(z.object({ message: z.int(), line: z.int(), reason: z.string() })),
  skippedTotal: z.int(),
  added: z.object({ messageIds: z.int(), addresses: z.int() }),
  warnings: z.array(z.string()),
})
export type MailSummary = z.infer<typeof mailSummary>

export interface MailImport {
  owner: string
  /** The subscriber's mail addresses, with commas between, where they differ from `owner`. */
  from?: string | undefined
  /** How long after it was sent a message counts. */
  days: number
  dryRun?: boolean | undefined
  locale: Locale
  nowMs: number
}

/** Reads the whole file before it writes, so a file that is refused changes nothing. */
export async function importMail(
  editor: RelationEditor,
  file: Buffer,
  request: MailImport,
): Promise<MailSummary> {
  const harvest = new Harvest(request)
  for await (const head of readMailbox(inTurns(file))) harvest.take(head)
  const options = { dryRun: request.dryRun, cure: NO_ROOM }
  return harvest.summarize(await editor.merge(request.owner, harvest.relations, options))
}

export function refuseTooManyMessages(count: number): void {
  if (count <= MAIL_LIMITS.messages) return
  throw new VouchlineError(
    'too-large',
    `one import takes at most ${MAIL_LIMITS.messages} messages; export the Sent folder alone, or split it`,
  )
}

async function* inTurns(file: Buffer): AsyncGenerator<Buffer> {
  for (let start = 0; start < file.length; start += SLICE_BYTES) {
    yield file.subarray(start, start + SLICE_BYTES)
    await nextTurn()
  }
}

/** The relations in a mailbox, and what became of each message. */
class Harvest {
  readonly relations = new Map<string, NewRelation>()
  /** The number of the message in which each relation first appeared. */
  readonly #firstSeen = new Map<string, number>()
  readonly #counts: Holdings = {}
  readonly #senders: ReadonlySet<string>
  readonly #otherAuthors = new Map<string, number>()
  readonly #skipped: MailSummary['skipped'] = []
  #messages = 0
  #taken = 0
  #mailings = 0

  constructor(private readonly request: MailImport) {
    this.#senders = sendersOf(request)
  }

  take(head: MailHead): void {
    refuseTooManyMessages(++this.#messages)
    const mail = readSentMail(head, this.#senders, this.request.locale)
    if ('author' in mail && mail.author) {
      this.#otherAuthors.set(mail.author, (this.#otherAuthors.get(mail.author) ?? 0) + 1)
    }
    const reason = 'reason' in mail ? mail.reason : this.#keep(mail)
    if (reason === undefined) this.#taken++
    else if (this.#skipped.length < MAIL_LIMITS.skippedListed) {
      this.#skipped.push({ message: this.#messages, line: head.line, reason })
    }
  }

  summarize(addedIds: ReadonlySet<string>): MailSummary {
    const ids = [...addedIds]
    const imported = new Set(ids.map((id) => this.#firstSeen.get(id))).size
    const messageIds = ids.filter((id) => this.relations.get(id)?.kind === 'message').length
    return {
      imported,
      duplicates: this.#taken - imported,
      skipped: this.#skipped,
      skippedTotal: this.#messages - this.#taken,
      added: { messageIds, addresses: ids.length - messageIds },
      warnings: this.#warnings(),
    }
  }

  /** Gives the reason if there is nothing to keep. */
  #keep({ sentMs, messageId, recipients }: SentMail): string | undefined {
    const { days, nowMs, owner } = this.request
    const expiresMs = Math.min(sentMs, nowMs) + days * DAY_MS
    if (expiresMs <= nowMs) {
      return `it was sent on ${isoDate(sentMs)}, over ${counted(days, 'day')} ago; see --days`
    }
    const callers = recipients?.filter((address) => address !== owner) ?? []
    if (!messageId && callers.length === 0) return 'it has no Message-ID and no usable recipient'
    if (!recipients) this.#mailings++

    const label = `mail of ${isoDate(sentMs)}`
    for (const value of callers) this.#add({ kind: 'address', value, label, expiresMs })
    if (!messageId) return undefined
    const named = `${label}${callers[0] ? ` to ${callers[0]}` : ''}`.slice(0, LONGEST_LABEL)
    this.#add({ kind: 'message', value: messageId, label: named, expiresMs })
    return undefined
  }

  #add(relation: NewRelation): void {
    const { kind, expiresMs } = relation
    const id = relationId(relation)
    const earlier = this.relations.get(id)
    if (!earlier || earlier.expiresMs < expiresMs) this.relations.set(id, relation)
    if (earlier) return
    this.#firstSeen.set(id, this.#messages)
    this.#counts[kind] = (this.#counts[kind] ?? 0) + 1
    if (this.#counts[kind] <= MOST_PER_SUBSCRIBER[kind]) return
    throw new VouchlineError(
      'too-large',
      `the mail holds over ${MOST_PER_SUBSCRIBER[kind]} ${KIND_NAMES[kind]}, a subscriber's limit; ${NO_ROOM}`,
    )
  }

  #warnings(): string[] {
    const warnings: string[] = []
    let [commonest, most] = ['', 0]
    for (const [author, count] of this.#otherAuthors) {
      if (count > most) [commonest, most] = [author, count]
    }
    if (most > this.#taken) {
      warnings.push(
        `${quote(commonest)} wrote ${counted(most, 'skipped message')}; if that is the subscriber, pass it as --from`,
      )
    }
    if (this.#mailings > 0) {
      warnings.push(
        `${counted(this.#mailings, 'message')} had over ${MAIL_LIMITS.recipients} recipients or an overlong list of them, and gave only a Message-ID`,
      )
    }
    return warnings
  }
}

function sendersOf({ owner, from = '' }: MailImport): Set<string> {
  const given = from.split(',').filter((text) => text.trim() !== '')
  const senders = given.map((text) => {
    const [address] = addressesIn(text)
    if (address) return address
    throw new VouchlineError('invalid-input', `from: ${quote(text)} is not a mail address`)
  })
  if (!isNumber(owner)) senders.push(owner)
  if (senders.length > 0) return new Set(senders.map(mailboxOf))
  throw new VouchlineError(
    'invalid-input',
    `from: ${owner} is a number; pass the subscriber's mail address as --from`,
  )
}
