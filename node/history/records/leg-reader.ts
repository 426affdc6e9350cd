import { quote, VouchlineError } from '../../../protocol/errors.js'
import { isIpLiteral } from '../../../protocol/ip.js'
import { SECOND_MS } from '../../../protocol/time.js'
import { isRuined } from '../../subscribers/importers/numbers.js'
import { cellValue } from './cells.js'
import type { RecordClock } from './clock.js'
import type { Field } from './columns.js'
import { type Layout, timeIn } from './layout.js'
import type { Leg } from './leg.js'
import { asSwitchLeg } from './switch-leg.js'
import {
  ANSWERED,
  CLEARED,
  meaningOf,
  NO_ANSWER,
  plainWord,
  secondsOf,
  statusOf,
} from './values.js'

const LONGEST_SOURCE = 255
const MOST_UNKNOWN_WORDS = 10

export type Cell = (field: Field) => string

/** Turns the rows of one file into legs. */
export class LegReader {
  /** Words in another program's file that were taken as saying nothing. */
  readonly unknownWords = new Set<string>()

  constructor(
    private readonly file: number,
    private readonly layout: Layout,
    private readonly clock: RecordClock,
    private readonly hasGroupedDigits: boolean,
  ) {}

  /** Gives undefined for a row that is about no call, and throws for one that cannot be read. */
  read(cells: string[], row: number, line: number): Leg | undefined {
    const { format, columns } = this.layout
    const cell: Cell = (field) => cellValue(cells[columns[field] ?? cells.length])
    const method = plainWord(cell('method')).toUpperCase()
    if (format === 'kamailio-acc' && method !== 'INVITE' && method !== 'BYE') {
      if (/^[A-Z]+$/.test(method)) return undefined
      throw new VouchlineError('invalid-input', `${quote(cell('method'))} is no SIP method`)
    }

    const wholeMs = (secondsOf(cell('whole_duration'), this.hasGroupedDigits) ?? 0) * SECOND_MS
    const isWrittenAtEnd = columns.end !== undefined
    const timeMs = this.clock.read(timeIn(cells, columns), isWrittenAtEnd ? wholeMs : 0)
    const talk = secondsOf(cell('duration'), this.hasGroupedDigits) ?? this.#talkByStamps(cell)
    const status = this.#statusOf(cell, talk)
    const isAnswered = status === ANSWERED
    const leg: Leg = {
      row,
      file: this.file,
      timeMs,
      direction: meaningOf('direction', cell('direction'), this.#onUnknown),
      caller: withDomain(cell('caller'), cell('caller_domain')),
      callee: withDomain(cell('callee') || cell('other_callee'), cell('callee_domain')),
      source: cell('source').slice(0, LONGEST_SOURCE) || undefined,
      status,
      durationSeconds: isAnswered ? (talk ?? 0) : 0,
      endedBy: isAnswered ? meaningOf('ended_by', cell('ended_by'), this.#onUnknown) : undefined,
      isVoicemail: plainWord(cell('status')) === 'voicemail',
      report: meaningOf('report', cell('report'), this.#onUnknown),
    }
    if (isAnswered && talk === undefined) leg.isEndUnknown = true
    if (format === 'vouchline') {
      if (leg.source !== undefined) leg.direction ??= 'inbound'
      return leg
    }

    const callId = cell('call_id')
    const endMs = timeMs + Math.max(wholeMs, (talk ?? 0) * SECOND_MS)
    const link = { ids: callId ? [callId] : [], line, endMs }
    if (format === 'csv') return callId ? { ...leg, link } : leg
    if (format === 'kamailio-cdrs') return { ...leg, isFromPeer: true }
    if (format !== 'kamailio-acc')
      return asSwitchLeg({ ...leg, link }, talk ?? 0, cell, cells, this.layout)
    if (!callId) throw new VouchlineError('invalid-input', 'the row has no Call-ID')
    const sip = { method: method === 'BYE' ? 'BYE' : 'INVITE', fromTag: cell('from_tag') } as const
    return { ...leg, isFromPeer: true, link: { ...link, sip } }
  }

  #statusOf(cell: Cell, talk: number | undefined): number | undefined {
    const { format, columns } = this.layout
    const word = cell('status')
    const status = statusOf(word)
    const hasAnswer = isStamp(cell('answer'))
    // Any cause can end an answered call, and an unanswered one can end in NORMAL_CLEARING.
    if (hasAnswer && (format === 'freeswitch' || word.includes('_'))) return ANSWERED
    if (status !== undefined && status !== CLEARED) return status
    if (status === undefined && word !== '' && format !== 'freeswitch')
      this.#onUnknown('status', word)
    if (columns.answer !== undefined) return hasAnswer ? ANSWERED : NO_ANSWER
    if (talk === undefined) return undefined
    return talk > 0 ? ANSWERED : NO_ANSWER
  }

  #talkByStamps(cell: Cell): number | undefined {
    const [answer, end] = [cell('answer'), cell('end')]
    if (!isStamp(answer) || !isStamp(end)) return undefined
    const answerMs = this.clock.read(answer)
    return Math.max(0, this.clock.read(end) - answerMs) / SECOND_MS
  }

  /** Our own format has a fixed set of words, so any other there is damage. */
  readonly #onUnknown = (field: string, text: string): void => {
    if (this.layout.format === 'vouchline') {
      throw new VouchlineError(
        'invalid-input',
        `${quote(text)} is no value of ${field}; the row may be cut off`,
      )
    }
    if (this.unknownWords.size < MOST_UNKNOWN_WORDS)
      this.unknownWords.add(`${field} ${quote(text)}`)
  }
}

/** Databases write a missing time as zeros. */
function isStamp(text: string): boolean {
  return /[1-9]/.test(text) && !text.startsWith('1970-01-01')
}

/** By the time of accounting, the callee's domain may have become the address of a phone. */
function withDomain(user: string, domain: string): string {
  if (!user || !domain || user.includes('@') || isIpLiteral(domain)) return user
  // A whole number needs no domain, and one that a spreadsheet rewrote must not pass as a name.
  return isRuined(user) ? user : `${user}@${domain}`
}
