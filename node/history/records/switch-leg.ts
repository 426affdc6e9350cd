import { cellValue } from './cells.js'
import type { Layout } from './layout.js'
import type { Leg, Link } from './leg.js'
import type { Cell } from './leg-reader.js'
import { ANSWERED, CANCELLED, NOT_FOUND } from './values.js'

/** The dialplan contexts that stock configurations and FreePBX give to calls from outside. */
const FROM_OUTSIDE =
  /^(?:public|(?:from|ext)[-_](?:trunk|pstn|did|external|sip-external|provider|outside).*|in(?:bound|coming).*)$/i
const FROM_INSIDE = /^(?:from[-_]internal.*|out(?:bound|going).*)$/i
const ASTERISK_ID = /^(?:.+-)?\d{9,}\.\d+$/
/** cdr_csv's columns from here on are there or not by setting. */
const FIRST_OPTIONAL = 16

/** Adds what a row of Asterisk or FreeSWITCH says beyond the common fields. */
export function asSwitchLeg(
  leg: Leg & { link: Link },
  talkSeconds: number,
  cell: Cell,
  cells: string[],
  { format, header }: Layout,
): Leg {
  const [channel, otherChannel] = [cell('channel'), cell('other_channel')]
  const application = cell('application').toLowerCase()
  const isAsterisk = format !== 'freeswitch'
  const optional =
    format === 'asterisk' && !header ? cells.slice(FIRST_OPTIONAL).map(cellValue) : []
  const ids = [
    ...leg.link.ids,
    cell('leg_id'),
    cell('other_leg_id'),
    ...optional.filter((text) => ASTERISK_ID.test(text) || /^[\da-f-]{36}$/.test(text)),
  ].filter(Boolean)
  // A channel such as DAHDI/1-1 carries one call after another.
  const isIdReused = ids.length === 0 && !/-[\da-f]{8}\b/.test(channel)
  if (ids.length === 0 && channel)
    ids.push(`${channel} ${leg.caller} ${isIdReused ? leg.callee : ''}`)
  // The two halves of a Local channel have their own ids, and share only a name.
  for (const name of [channel, otherChannel]) {
    if (name.startsWith('Local/')) ids.push(name.replace(/[;,][12]$/, ''))
  }

  const isInner = isAsterisk ? channel.startsWith('Local/') : leg.direction === 'outbound'
  const context = cell('context')
  const isMachine = isAsterisk && otherChannel === '' && application !== 'dial'
  const joined: Leg = {
    ...leg,
    // FreeSWITCH's `direction` is the channel's: inbound for a subscriber's calls too.
    direction: FROM_OUTSIDE.test(context)
      ? 'inbound'
      : FROM_INSIDE.test(context)
        ? 'outbound'
        : undefined,
    source: leg.source ?? peerOf(channel),
    isFromPeer: true,
    link: { ...leg.link, ids, isIdReused, isInner, isMachine },
  }
  if (application === 'voicemail' && (talkSeconds > 0 || leg.status === ANSWERED)) {
    return { ...joined, status: ANSWERED, durationSeconds: talkSeconds, isVoicemail: true }
  }
  const unanswered = (status: number): Leg => ({
    ...joined,
    status,
    durationSeconds: 0,
    endedBy: undefined,
  })
  const isNoService = application === 'playback' && /ss-noservice/.test(cell('application_data'))
  if (isNoService) return unanswered(NOT_FOUND)
  // The caller gave up while the queue played music.
  return application === 'queue' && isMachine && leg.status === ANSWERED
    ? unanswered(CANCELLED)
    : joined
}

/** `carrier` of `PJSIP/carrier-0000002a`, and the host of `sofia/external/100@192.0.2.1:5060`. */
export function peerOf(channel: string): string | undefined {
  const [, technology = '', rest = ''] = /^(\w+)\/(.+)$/.exec(channel.slice(0, 255)) ?? []
  if (rest === '' || /^(?:local|loopback)$/i.test(technology)) return undefined
  if (/^sofia$/i.test(technology))
    return /^gateway\/([^/]+)|@(\[.+\]|[^:;]+)/.exec(rest)?.slice(1).find(Boolean)
  const name = rest.replace(/-[\da-f]+(?:<ZOMBIE>)?$/i, '')
  return /^(?:dahdi|zap)$/i.test(technology) ? `${technology}/${name.split('/')[0]}` : name
}
