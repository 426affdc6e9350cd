import type { Command } from 'commander'
import type { PeerList } from '../../node/http/routes/federation.js'
import { type CommonOptions, folderCommand, withNode } from '../input.js'
import { print, table, warn } from '../output.js'

function describeLink({ connected, status, nodes }: PeerList['peers'][number]): string {
  if (status !== 'active') return status
  if (connected) return nodes.some(({ throttled }) => throttled) ? 'throttled' : 'connected'
  const error = nodes.find(({ lastError }) => lastError)?.lastError
  return error ? `down: ${error}` : 'down'
}

export function peers(program: Command): void {
  folderCommand(program, 'peers', 'list the other members and the links to them').action(
    (options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const found = await node.request<PeerList>('GET', '/v1/peers')
        const rows = found.peers.map((peer) => {
          const numbers = peer.numbers.slice(0, 3).join(',') + (peer.numbers.length > 3 ? ',…' : '')
          return [peer.domain, peer.class, peer.standing, numbers || undefined, describeLink(peer)]
        })
        print(options, found, () =>
          rows.length > 0
            ? table([['DOMAIN', 'CLASS', 'STANDING', 'NUMBERS', 'LINK'], ...rows])
            : ['No other member is known. Name one with "vouchline join --peer".'],
        )
        if (options.json) return
        if (!node.endpoints) warn('the node is stopped, so it has no links')
        warn(...found.unreachable.map(({ address, error }) => `${address}: ${error}`))
      }),
  )
}
