import { codeOf, VouchlineError } from '../../protocol/errors.js'
import { formatHostPort, type HostPort, parseHostPort } from '../../protocol/ip.js'
import type { Services } from '../services.js'
import { SipTransport } from '../sip/transport.js'
import { doorAddresses } from '../stages/audio-desk.js'
import { Metronome } from './media/metronome.js'
import { MediaPorts } from './media/ports.js'
import { Reception } from './reception.js'
import { Recorder } from './recorder.js'
import { Agent } from './sip/agent.js'

export interface ChallengeDoor {
  /** `host:port`, or undefined where the settings turn audio challenges off. */
  address: string | undefined
  close(): Promise<void>
}

/** `doors` are the redirect servers' addresses, to which neither a call nor audio may be sent. */
export async function openChallengeDoor(
  services: Services,
  doors: { sip: string; sipOutbound: string },
): Promise<ChallengeDoor> {
  const { settings, audioDesk, env } = services
  const addresses = doorAddresses(settings)
  audioDesk.door = 'shut'
  if (settings.challenge.enabled && !addresses)
    env.log.warn('no audio challenges: the node listens on every address; set challenge.announce')
  if (!settings.challenge.enabled || !addresses)
    return { address: undefined, close: async () => undefined }

  audioDesk.prompts = (await audioDesk.readPrompts()).prompts
  const transport = await listen(addresses.listen, services)
  const address = { host: addresses.announced.host, port: transport.address.port }
  const sipDoor = parseHostPort(doors.sip) ?? settings.sip.listen
  const outboundDoor = parseHostPort(doors.sipOutbound) ?? settings.sip.outboundListen
  const ownPorts = [address, sipDoor, outboundDoor].map(({ port }) => port)
  const agent = new Agent(transport, formatHostPort(address), env, (invite) =>
    reception.take(invite),
  )
  const reception: Reception = new Reception({
    services,
    agent,
    // The wildcard tells that any of this machine's addresses is the door's.
    sipDoor: { host: settings.sip.listen.host, port: sipDoor.port },
    ports: new MediaPorts(addresses.listen.host, address.host, ownPorts, settings),
    metronome: new Metronome(),
    recorder: new Recorder(services),
  })
  const load = (): ReturnType<Reception['load']> => reception.load()
  env.metrics.gauge('challenges_running', 'Audio challenges under way', () => load().running)
  env.metrics.gauge('calls_bridged', 'Passed calls that run through the node', () => load().bridged)
  audioDesk.door = { address, load }
  return {
    address: agent.address,
    async close() {
      audioDesk.door = 'shut'
      await reception.close()
      await agent.close()
    },
  }
}

async function listen(address: HostPort, { settings, env }: Services): Promise<SipTransport> {
  try {
    return await SipTransport.listen(address, () => settings.sip.proxies, env)
  } catch (cause) {
    const why = `cannot listen on ${formatHostPort(address)} (${codeOf(cause)})`
    const cure = 'choose another address as challenge.listen in vouchline.yaml'
    throw new VouchlineError('unavailable', `${why}; ${cure}`, { cause })
  }
}
