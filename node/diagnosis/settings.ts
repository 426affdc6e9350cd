import { formatHostPort, type HostPort } from '../../protocol/ip.js'
import { isLoopback } from '../federation/overlay/addresses.js'
import type { Settings } from '../setup/settings.js'
import { doorAddresses } from '../stages/audio-desk.js'
import { type Finding, findings } from './finding.js'

/** Settings that are valid, but unlikely to be what was meant. */
export function examineSettings(settings: Settings): Finding[] {
  const { http, sip, numbers, country, challenge } = settings
  const isLocal = ({ host }: HostPort): boolean => isLoopback(host)
  const hasRemoteProxy = sip.proxies.some(({ base }) => base.range() !== 'loopback')
  const isSipLocal = isLocal(sip.listen) && isLocal(sip.outboundListen)
  return [
    ...findings('settings', 'warning', [
      !isLocal(http.listen) &&
        !http.tls &&
        `http.listen is ${formatHostPort(http.listen)} without TLS, so tokens cross the network ` +
          'in the clear; set http.tls, or keep the port on a private network',
      !isSipLocal &&
        sip.proxies.some(({ bits }) => bits === 0) &&
        'sip.proxies lets every address screen calls and have them signed; list only your proxies',
      sip.proxies.length === 0 &&
        'sip.proxies is empty, so no SIP request is answered; list your proxies',
      !isLocal(sip.listen) &&
        !hasRemoteProxy &&
        'sip.listen is open to the network, but only loopback gets an answer; add your proxy to sip.proxies',
      isSipLocal &&
        hasRemoteProxy &&
        'sip.proxies names other machines, but sip.listen is on loopback; set an address that they can reach',
      challenge.enabled &&
        !doorAddresses(settings) &&
        'no audio challenge can be run, since sip.listen is a wildcard; set challenge.announce',
    ]),
    ...findings('settings', 'advice', [
      numbers.length === 0 &&
        'no telephone number counts as a subscriber; list your ranges under "numbers"',
      country === undefined && 'numbers in national form cannot be read; set "country"',
    ]),
  ]
}
