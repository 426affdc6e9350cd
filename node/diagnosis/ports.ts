import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { connect, createServer, isIPv6 } from 'node:net'
import { codeOf, messageOf } from '../../protocol/errors.js'
import { formatHostPort, type HostPort, parseHostPort } from '../../protocol/ip.js'
import { SECOND_MS } from '../../protocol/time.js'
import { readMultiaddr } from '../federation/overlay/addresses.js'
import type { Endpoints } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import { type Finding, findings } from './finding.js'
import { LISTEN_FAULTS } from './listen-faults.js'

const CONNECT_MS = 3 * SECOND_MS

/** Whether a stopped node could open its ports. All are held at once, as the node will hold them. */
export async function examineFreePorts({
  http,
  sip,
  p2p,
  challenge,
}: Settings): Promise<Finding[]> {
  const doors = [
    { setting: 'http.listen', address: http.listen, hasUdp: false },
    { setting: 'sip.listen', address: sip.listen, hasUdp: true },
    { setting: 'sip.outboundListen', address: sip.outboundListen, hasUdp: true },
    { setting: 'p2p.listen', address: p2p.listen, hasUdp: false },
    {
      setting: 'challenge.listen',
      address: challenge.enabled ? challenge.listen : undefined,
      hasUdp: true,
    },
  ]
  const held: { setting: string; port: number; socket: { close(done: () => void): unknown } }[] = []
  const messages: string[] = []
  for (const { setting, address, hasUdp } of doors) {
    if (!address) continue
    const { host, port } = address
    try {
      const server = createServer((socket) => socket.destroy()).listen(port, host)
      held.push({ setting, port, socket: server })
      await once(server, 'listening')
      if (!hasUdp) continue
      const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4').bind(port, host)
      held.push({ setting, port, socket })
      await once(socket, 'listening')
    } catch (error) {
      const twin = held.find((each) => each.port === port && each.setting !== setting)
      const why =
        twin && codeOf(error) === 'EADDRINUSE'
          ? `${twin.setting} has the same port`
          : (LISTEN_FAULTS[String(codeOf(error))] ?? messageOf(error))
      messages.push(
        `${setting}: cannot listen on ${formatHostPort(address)}: ${why}; choose another in vouchline.yaml`,
      )
    }
  }
  await Promise.all(
    held.map(({ socket }) => new Promise<void>((done) => socket.close(() => done()))),
  )
  return findings('ports', 'fault', messages)
}

/** Whether a running node's SIP doors take a connection. Its HTTP door has answered already. */
export async function examineOpenPorts({ sip, sipOutbound }: Endpoints): Promise<Finding[]> {
  const messages = [sip, sipOutbound].map(async (door) => {
    const why = await whyUnreachable(parseHostPort(door))
    return (
      why &&
      `the SIP port ${door} takes no connection (${why}); check the firewall, or restart the node`
    )
  })
  return findings('ports', 'fault', await Promise.all(messages))
}

/** A stopped node has no links to judge by, so the peers that it was told to dial are tried. */
export async function examineSeeds(seeds: readonly string[]): Promise<Finding[]> {
  const messages = seeds.map(async (seed) => {
    const why = await whyUnreachable(readMultiaddr(seed))
    return why && describeLostSeed(seed, why)
  })
  return findings('peers', 'warning', await Promise.all(messages))
}

export function describeLostSeed(seed: string, why: string): string {
  return `${seed} cannot be reached (${why}); ask its operator, or name another with "vouchline join --peer"`
}

async function whyUnreachable(address: HostPort | undefined): Promise<string | undefined> {
  if (!address) return 'it is no address'
  const socket = connect(address.port, address.host)
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_MS) })
    return undefined
  } catch (error) {
    return codeOf(error) === 'ABORT_ERR'
      ? `no answer in ${CONNECT_MS / SECOND_MS} s`
      : `${codeOf(error) ?? messageOf(error)}`
  } finally {
    socket.destroy()
  }
}
