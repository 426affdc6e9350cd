import { quote, VouchlineError } from '../../../protocol/errors.js'

export const ANSWERED = 200
export const NO_ANSWER = 480
export const CANCELLED = 487
export const NOT_FOUND = 404
/** The call ended in good order, which does not say whether it was answered. */
export const CLEARED = 0

const LONGEST_CALL_SECONDS = 30 * 86_400
/** Thousands set apart, or else three decimals. */
export const GROUPED = /^[1-9]\d{0,2}[.,]\d{3}$/

function words<T>(table: [T, string][]): Map<string, T> {
  return new Map(
    table.flatMap(([value, all]) => all.split(/\s+/).map((word): [string, T] => [word, value])),
  )
}

/** The switches' words, and the Q.850 causes as RFC 3398 §8.2.6.1 maps them. */
const STATUSES = words([
  [
    ANSWERED,
    'answered answer completed complete connected success successful ok accepted voicemail',
  ],
  [CLEARED, 'normalclearing normalunspecified none unknown unspecified'],
  [
    NO_ANSWER,
    `noanswer notanswered unanswered missed nouserresponse subscriberabsent usernotregistered
    timeout allottedtimeout progresstimeout unavailable`,
  ],
  [CANCELLED, 'cancel cancelled canceled originatorcancel abandoned loserace pickedoff nopickup'],
  [486, 'busy userbusy'],
  [
    NOT_FOUND,
    `notfound wrongnumber invalid invalidnumber unallocated unallocatednumber noroutedestination
    noroutetransitnet`,
  ],
  [410, 'numberchanged'],
  [484, 'invalidnumberformat'],
  [603, 'rejected callrejected declined blocked'],
  [
    503,
    `failed failure error congestion chanunavail normaltemporaryfailure normalcircuitcongestion
    switchcongestion networkoutoforder destinationoutoforder recoveryontimerexpire gatewaydown
    incompatibledestination serviceunavailable mediatimeout systemshutdown managerrequest`,
  ],
])

const MEANINGS = {
  ended_by: words<'caller' | 'callee' | undefined>([
    ['caller', 'caller calling a aleg originator from recvbye recvcancel'],
    ['callee', 'callee called b bleg recipient to sendbye sendrefuse'],
    [undefined, 'unknown none system network timeout sendcancel recvrefuse'],
  ]),
  report: words<'spam' | 'wanted' | undefined>([
    ['spam', 'spam true yes y 1 x'],
    ['wanted', 'wanted ham notspam'],
    [undefined, 'false no n 0 none'],
  ]),
  direction: words<'inbound' | 'outbound' | undefined>([
    ['inbound', 'inbound in incoming received terminating'],
    [
      'outbound',
      'outbound out outgoing placed originating internal local outboundapi outbounddial',
    ],
    [undefined, 'unknown'],
  ]),
}

export function plainWord(text: string): string {
  return text.toLowerCase().replace(/[\s._-]/g, '')
}

export function isStatus(text: string): boolean {
  return statusOf(text) !== undefined || /^[A-Z]+(?:_[A-Z]+)+$/.test(text)
}

/** A SIP status, or {@link CLEARED}. */
export function statusOf(text: string): number | undefined {
  const code = /^([1-6]\d\d)(?:$| |\.0$)/.exec(text)?.[1]
  if (code === undefined) return STATUSES.get(plainWord(text))
  return code.startsWith('2') ? ANSWERED : Number(code)
}

type Meaning<Name extends keyof typeof MEANINGS> = ReturnType<(typeof MEANINGS)[Name]['get']>

/** `onUnknown` hears of a word that means nothing here. */
export function meaningOf<Name extends keyof typeof MEANINGS>(
  field: Name,
  text: string,
  onUnknown: (field: string, text: string) => void,
): Meaning<Name> {
  const word = plainWord(text)
  if (word !== '' && !MEANINGS[field].has(word)) onUnknown(field, text)
  return MEANINGS[field].get(word) as Meaning<Name>
}

/** `isGrouped` says whether this file writes 1,234 for a whole number. */
export function secondsOf(text: string, isGrouped: boolean): number | undefined {
  if (text === '') return undefined
  const seconds = /^\d+$/.test(text) ? Number(text) : spelledSeconds(text, isGrouped)
  if (seconds <= LONGEST_CALL_SECONDS) return seconds
  const cure = 'write seconds, or hours:minutes:seconds'
  throw new VouchlineError('invalid-input', `${quote(text)} is not the length of a call; ${cure}`)
}

function spelledSeconds(written: string, isGrouped: boolean): number {
  const text = written.replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, '')
  if (isGrouped && GROUPED.test(text)) return Number(text.replace(/\D/, ''))
  if (/^\d(?:\.\d+)?e[+-]\d+$/i.test(text)) return Number(text)
  const both = /^(\d{1,3})[.,](\d{3})[.,](\d+)$/.exec(text)
  if (both) return Number(`${both[1]}${both[2]}.${both[3]}`)
  const [, hours = 0, minutes = 0, seconds = 0] = /^(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)$/.exec(
    text,
  ) ??
    /^(?=\d)(?:(\d+) ?h[a-z]* ?)?(?:(\d+) ?m(?:in[a-z]*)? ?)?(?:(\d+(?:[.,]\d+)?) ?(?:s(?:ec[a-z]*)?)?)?$/i.exec(
      text,
    ) ?? ['', Number.NaN]
  return Number(hours) * 3600 + Number(minutes) * 60 + Number(String(seconds).replace(',', '.'))
}
