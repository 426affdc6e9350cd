import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../protocol/time.js'
import type { Leg, Link } from './leg.js'
import { ANSWERED, CANCELLED } from './values.js'

export type LinkedLeg = Leg & { link: Link }

/** How long after one leg ends the next may begin, as after a menu or a failed try. */
const PAUSE_MS = 3 * MINUTE_MS
/** Kamailio's dialog module gives up on a BYE after as long. */
const LONGEST_DIALOG_MS = 12 * HOUR_MS
const SWEEP_EVERY = 10_000
/** Beyond this, an id is no call's but something that many calls share. */
const MOST_LEGS = 1000

interface Group {
  legs: LinkedLeg[]
  untilMs: number
  hasEnded: boolean
}

/** Makes calls of legs that come in time order. It holds only the calls that are under way. */
export class Joiner {
  readonly #byId = new Map<string, Group>()
  readonly #open = new Set<Group>()
  #sinceSweep = 0

  constructor(
    private readonly onCall: (call: Leg) => void,
    private readonly onStrayBye: (leg: LinkedLeg) => void,
  ) {}

  add(leg: LinkedLeg): void {
    const { ids, isIdReused, endMs, sip } = leg.link
    const untilMs = endMs + (isIdReused ? SECOND_MS : PAUSE_MS)
    const group: Group = { legs: [], untilMs, hasEnded: sip?.method === 'BYE' }
    if (sip?.method === 'INVITE' && leg.status === ANSWERED) group.untilMs += LONGEST_DIALOG_MS
    for (const id of ids) {
      const other = this.#byId.get(id)
      if (!other || !this.#open.has(other)) continue
      if (other.untilMs < leg.timeMs || other.legs.length >= MOST_LEGS) this.#close(other)
      else {
        this.#open.delete(other)
        group.legs.push(...other.legs)
        group.untilMs = Math.max(group.untilMs, other.untilMs)
        group.hasEnded ||= other.hasEnded
      }
    }
    if (group.hasEnded) group.untilMs = untilMs
    group.legs.push(leg)
    this.#open.add(group)
    for (const { link } of group.legs) for (const id of link.ids) this.#byId.set(id, group)
    if (++this.#sinceSweep >= Math.max(SWEEP_EVERY, this.#open.size / 2))
      this.closeBefore(leg.timeMs)
  }

  closeBefore(timeMs: number): void {
    this.#sinceSweep = 0
    for (const group of this.#open) if (group.untilMs < timeMs) this.#close(group)
  }

  #close(group: Group): void {
    const { legs } = group
    this.#open.delete(group)
    for (const { link } of legs) for (const id of link.ids) this.#byId.delete(id)
    const [first] = legs
    if (!first) return
    if (legs.every(({ link }) => link.sip?.method === 'BYE')) this.onStrayBye(first)
    const call = first.link.sip ? joinTransactions(legs) : joinLegs(legs)
    if (!call) return
    const { file, row } = legs.reduce((a, b) => ((b.file - a.file || b.row - a.row) < 0 ? b : a))
    this.onCall({ ...call, file, row, link: undefined })
  }
}

function joinTransactions(legs: LinkedLeg[]): Leg | undefined {
  // A request for a password is no outcome: the phone tries again with one.
  const invites = legs.filter(
    ({ link, status }) => link.sip?.method === 'INVITE' && status !== 401 && status !== 407,
  )
  const [first] = invites
  const answer = invites.find(({ status }) => status === ANSWERED)
  if (!first) return undefined
  if (!answer) return { ...first, status: failureOf(invites) }
  const bye = legs.find(({ link }) => link.sip?.method === 'BYE')
  if (!bye) return { ...first, status: ANSWERED, isEndUnknown: true }
  return {
    ...first,
    status: ANSWERED,
    durationSeconds: Math.max(0, bye.timeMs - answer.timeMs) / SECOND_MS,
    isEndUnknown: undefined,
    endedBy: bye.link.sip?.fromTag === answer.link.sip?.fromTag ? 'caller' : 'callee',
  }
}

function joinLegs(legs: LinkedLeg[]): Leg {
  const first = legs.reduce((a, b) => (compareAsOrigin(b, a) < 0 ? b : a))
  if (legs.length === 1) return first
  const report = legs.find((leg) => leg.report)?.report
  const answered = legs.filter(({ status }) => status === ANSWERED)
  const byPeople = answered.filter(({ link, isVoicemail }) => !link.isMachine && !isVoicemail)
  const voicemail = answered.filter(({ isVoicemail }) => isVoicemail)
  const failed = legs.filter(({ status }) => status !== ANSWERED)
  // The outer half of a Local channel counts as answered when voicemail takes the inner one.
  const talked = byPeople.filter(
    (leg) => !voicemail.some((box) => box.link.isInner && endTogether(leg, box)),
  )
  const taken =
    talked.length > 0 ? talked : voicemail.length > 0 || failed.length > 0 ? voicemail : answered
  return {
    ...first,
    status: taken.length > 0 ? ANSWERED : failureOf(failed),
    durationSeconds: talkSeconds(taken),
    isEndUnknown: (taken.length > 0 && taken.every((leg) => leg.isEndUnknown)) || undefined,
    endedBy: taken.includes(first) ? first.endedBy : taken.at(-1)?.endedBy,
    isVoicemail: taken.length > 0 && taken === voicemail,
    report,
  }
}

/** The caller's own leg is no inner one, begins first and, of those that begin together, lasts. */
function compareAsOrigin(a: LinkedLeg, b: LinkedLeg): number {
  return (
    Number(a.link.isInner ?? false) - Number(b.link.isInner ?? false) ||
    a.timeMs - b.timeMs ||
    Number(b.direction === 'inbound') - Number(a.direction === 'inbound') ||
    b.link.endMs - a.link.endMs
  )
}

function endTogether(a: LinkedLeg, b: LinkedLeg): boolean {
  return Math.abs(a.link.endMs - b.link.endMs) <= SECOND_MS
}

/** One phone that rang says more of a call than others that were busy or gone. */
function failureOf(legs: LinkedLeg[]): number | undefined {
  const rang = legs.find(({ status }) => status === 480 || status === 408 || status === CANCELLED)
  return (rang ?? legs.at(-1))?.status
}

/** Legs side by side count once, and legs in a row add up. */
function talkSeconds(legs: LinkedLeg[]): number {
  const spans = legs.map(({ link, durationSeconds }) => ({
    fromMs: link.endMs - durationSeconds * SECOND_MS,
    toMs: link.endMs,
  }))
  let [totalMs, reachedMs] = [0, 0]
  for (const { fromMs, toMs } of spans.sort((a, b) => a.fromMs - b.fromMs)) {
    totalMs += Math.max(0, toMs - Math.max(fromMs, reachedMs))
    reachedMs = Math.max(reachedMs, toMs)
  }
  return totalMs / SECOND_MS
}
