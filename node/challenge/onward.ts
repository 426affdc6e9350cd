import { ANONYMOUS, isNumber } from '../../protocol/address.js'
import { type HostPort, inNetwork, parseIp } from '../../protocol/ip.js'
import { splitOutsideQuotes } from '../../protocol/sip/fields.js'
import { firstHeader } from '../../protocol/sip/headers.js'
import type { SipRequest } from '../../protocol/sip/message.js'
import { parseUri } from '../../protocol/sip/uri.js'
import type { Settings } from '../setup/settings.js'
import { onwardUri, withoutSubaddress } from '../sip/verdict-reply.js'
import type { AudioCall } from '../stages/audio-desk.js'
import type { DoorParts } from './parts.js'
import type { Incoming } from './sip/agent.js'
import type { HeaderLines, Hop } from './sip/requester.js'

/** Who is calling and by what way, as the callee's side would have seen it with no challenge. */
const REPEATED = ['P-Asserted-Identity', 'Remote-Party-ID', 'Privacy', 'Diversion', 'History-Info']

/** The URI that a 302 would have named, had the call been allowed at once. */
export function calleeUri(call: AudioCall, settings: Settings, sipDoor: HostPort): string {
  const { requestUri, callee } = call
  const door = { direction: 'inbound', address: sipDoor, settings } as const
  if (requestUri) return onwardUri(withoutSubaddress(requestUri, call, door), door)
  const user = isNumber(callee) ? callee : callee.slice(0, callee.lastIndexOf('@'))
  return `sip:${user}@${settings.sip.redirectHost ?? settings.domain}`
}

/**
 * Where the call to the callee goes: back to the proxy that sent the caller here. A phone that
 * followed the redirect by itself has none, so its call goes to the proxy that it was dialling.
 */
export function onwardHop({ request, hop }: Incoming, uri: string, parts: DoorParts): Hop {
  const { settings } = parts.services
  const toward = (address: HostPort): Hop => ({
    sender: parts.agent.transport.toward(address),
    port: address.port,
  })
  if (settings.challenge.onward) return toward(settings.challenge.onward)
  const vias = request.headers.get('via')?.flatMap((line) => splitOutsideQuotes(line, ','))
  const { host = '', port } = parseUri(uri) ?? {}
  const ip = parseIp(host)
  if (vias?.length !== 1 || !ip || !port || port > 65535) return hop
  const dialled = { host: ip.toString(), port }
  const isProxy = settings.sip.proxies.some((network) => inNetwork(ip, network))
  const isSender = dialled.host === hop.sender.host && port === hop.via?.port
  return isProxy && !isSender && !parts.ports.isOwn(dialled) ? toward(dialled) : hop
}

/**
 * From, without a tag, and the headers that go with it. The onward call is not screened, so a
 * caller who gave the challenge another identity than they were screened under does not get to show it.
 */
export function callerShown(
  request: SipRequest,
  { caller, withheld }: AudioCall,
  { services }: DoorParts,
): { from: string; headers: HeaderLines } {
  const presented = services.callReader.fromSip(request, 'inbound').caller
  if (presented.address !== caller || presented.withheld !== withheld) {
    const screened = isNumber(caller) ? `${caller}@${services.settings.domain}` : caller
    return { from: `<sip:${withheld || presented.withheld ? ANONYMOUS : screened}>`, headers: [] }
  }
  const parts = splitOutsideQuotes(firstHeader(request.headers, 'from') ?? '', ';')
  return {
    from: parts.filter((part) => !/^tag\s*=/i.test(part)).join(';'),
    headers: REPEATED.flatMap(
      (name): HeaderLines =>
        (request.headers.get(name.toLowerCase()) ?? []).map((value) => [name, value]),
    ),
  }
}
