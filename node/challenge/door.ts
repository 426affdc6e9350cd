import { formatHostPort } from '../../protocol/ip.js'
import type { Services } from '../services.js'
import { SipTransport } from '../sip/transport.js'
import { doorAddresses } from '../stages/audio-desk.js'

export interface ChallengeDoor {
  /** `host:port`, or undefined where the settings turn audio challenges off. */
  address: string | undefined
  close(): Promise<void>
}

export async function openChallengeDoor(
  { settings, audioDesk, env }: Services,
  _doors?: { sip: string; sipOutbound: string },
): Promise<ChallengeDoor> {
  const addresses = settings.challenge.enabled ? doorAddresses(settings) : undefined
  audioDesk.door = 'shut'
  if (!addresses) return { address: undefined, close: async () => undefined }
  const transport = await SipTransport.listen(addresses.listen, () => settings.sip.proxies, env)
  const address = { ...addresses.announced, port: transport.address.port }
  audioDesk.door = { address, load: () => ({ running: 0, bridged: 0 }) }
  return { address: formatHostPort(address), close: () => transport.close() }
}
