import { LRUCache } from 'lru-cache'
import { ANONYMOUS, covers, isNumber, readParty } from '../../../protocol/address.js'
import { at, quote, VouchlineError } from '../../../protocol/errors.js'
import { parseHostPort, parseIp } from '../../../protocol/ip.js'
import { isRuined } from '../../subscribers/importers/numbers.js'
import type { CallRow } from './call-row.js'
import type { Leg } from './leg.js'
import type { RecordOptions } from './options.js'

const WITHHELD =
  /^<?(?:unknown|anonymous|private|restricted|withheld|unavailable|blocked|no)(?: caller| number| caller ?id)?>?$/i
const MOST_PEERS = 100_000
/** A phone may forward the odd call with its caller's number; a trunk brings little else. */
const TRUNK_SHARE = 0.2

/** Works out who called whom, and which way. */
export class Parties {
  /** Whether any call had a subscriber at either end. */
  hasSubscriber = false
  readonly #addresses = new LRUCache<string, string>({ max: 20_000 })
  readonly #peers = new Map<string, { calls: number; fromOutside: number }>()

  constructor(private readonly options: Pick<RecordOptions, 'home' | 'trunks'>) {}

  /** Takes note of a leg before any call is made up. Throws where an address cannot be read. */
  survey(leg: Leg): void {
    if (leg.link?.sip?.method === 'BYE') return
    const { home } = this.options
    if (leg.callee === '') throw new VouchlineError('invalid-input', 'the row has no callee')
    const caller = at('caller', () => this.#address(leg.caller, 'theirs'))
    const callee = at('callee', () => this.#address(leg.callee, 'ours'))
    const [isFromHome, isToHome] = [covers(home, caller), covers(home, callee)]
    this.hasSubscriber ||= isFromHome || isToHome
    if (!leg.isFromPeer || leg.source === undefined) return
    const peer = this.#peers.get(leg.source) ?? { calls: 0, fromOutside: 0 }
    if (this.#peers.size < MOST_PEERS) this.#peers.set(leg.source, peer)
    peer.calls++
    if (leg.direction === 'inbound' || (!isFromHome && isToHome)) peer.fromOutside++
  }

  callOf(leg: Leg): CallRow {
    const direction = this.#directionOf(leg)
    const isInbound = direction === 'inbound'
    const { row, file, timeMs, status, durationSeconds, endedBy, isVoicemail, report } = leg
    return {
      row,
      file,
      timeMs,
      direction,
      caller: this.#address(leg.caller, isInbound ? 'theirs' : 'ours'),
      callee: this.#address(leg.callee, isInbound ? 'ours' : 'theirs'),
      source: isInbound && leg.source ? trunkName(leg.source) : undefined,
      status,
      durationSeconds,
      ...(leg.isEndUnknown && { isEndUnknown: true }),
      endedBy,
      isVoicemail,
      report,
    }
  }

  /** A call from a trunk is inbound even if it shows a subscriber's number, as spoofed ones do. */
  #directionOf({ direction, source, isFromPeer, caller, callee }: Leg): CallRow['direction'] {
    const { home, trunks } = this.options
    if (trunks && source !== undefined) {
      return trunks.includes(source) || trunks.includes(trunkName(source)) ? 'inbound' : 'outbound'
    }
    if (direction) return direction
    const isFromHome = covers(home, this.#address(caller, 'ours'))
    if (source === undefined) return isFromHome ? 'outbound' : 'inbound'
    const to = this.#address(callee, 'theirs')
    const isToOutside = isNumber(to) && !covers(home, to)
    // Some files name the trunk that a call left by.
    if (!isFromPeer) return isFromHome && isToOutside ? 'outbound' : 'inbound'
    const { calls = 0, fromOutside = 0 } = this.#peers.get(source) ?? {}
    if (fromOutside > calls * TRUNK_SHARE) return 'inbound'
    return isFromHome || /^\d{2,6}$/.test(source) ? 'outbound' : 'inbound'
  }

  #address(text: string, side: 'ours' | 'theirs'): string {
    if (/^\+1\d{10}$/.test(text)) return text
    // Only a host makes the side matter.
    const key = text.includes('@') ? `${side} ${text}` : text
    let address = this.#addresses.get(key)
    if (address === undefined) {
      address = this.#read(digitsOf(text), side)
      this.#addresses.set(key, address)
    }
    return address
  }

  #read(text: string, side: 'ours' | 'theirs'): string {
    if (text === '' || WITHHELD.test(text)) return ANONYMOUS
    if (isRuined(text)) {
      const cure = 'export it again with that column as text'
      throw new VouchlineError(
        'invalid-input',
        `${quote(text)} was changed by a spreadsheet; ${cure}`,
      )
    }
    return readParty(text, this.options.home, side).address
  }
}

/** Undoes a spreadsheet's way with a number, where it has kept every digit. */
function digitsOf(text: string): string {
  const [, first, rest = '', exponent] = /^(\d)[.,](\d+)e\+(\d+)$/i.exec(text) ?? []
  if (first !== undefined && rest.length === Number(exponent)) return first + rest
  if (/^\d{1,3}(?:,\d{3}){2,}$/.test(text)) return text.replaceAll(',', '')
  return text.replace(/^(\+?\d+)[.,]00?$/, '$1')
}

/** As the doors name a trunk: an IP address in its one spelling, without a port. */
function trunkName(source: string): string {
  if (!source.includes(':')) return source
  return (parseIp(source) ?? parseIp(parseHostPort(source)?.host ?? ''))?.toString() ?? source
}
