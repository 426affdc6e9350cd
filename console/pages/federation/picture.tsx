import type { VNode } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import type { PeerStatus } from '../../../node/federation/status.js'
import type { PeerList } from '../../../node/http/routes/federation.js'
import type { Action } from '../../../protocol/verdict.js'
import { linkTo } from '../../place.js'

export type Peer = PeerList['peers'][number]

export const MOST_DRAWN = 12
const MOST_DRAWN_NARROW = 8
const HEIGHT = 400
const RADIUS = 21

export function standingTone(standing: number): Action {
  if (standing >= 80) return 'allow'
  return standing >= 50 ? 'label' : 'reject'
}

export function linkOf({ status, connected }: PeerStatus): { text: string; tone?: Action } {
  if (status !== 'active')
    return { text: status === 'revoked' ? 'Revoked' : 'Expired', tone: 'reject' }
  return connected ? { text: 'Linked', tone: 'allow' } : { text: 'No link' }
}

/** Where there is no room for all: the worst standing first, and then the linked ones. */
function mostTelling(peers: Peer[], chosen: string, most: number): Peer[] {
  const rank = (peer: Peer): number =>
    peer.domain === chosen ? -2 : peer.standing - Number(peer.connected)
  return peers
    .toSorted((one, other) => rank(one) - rank(other))
    .slice(0, most)
    .sort((one, other) => one.domain.localeCompare(other.domain))
}

interface PictureProps {
  home: string
  homeClass: string | undefined
  peers: Peer[]
  chosen: string
}

export function Picture({ home, homeClass, peers, chosen }: PictureProps): VNode {
  const box = useRef<SVGSVGElement>(null)
  const [width, setWidth] = useState(600)
  useEffect(() => {
    const watcher = new ResizeObserver(([entry]) => entry && setWidth(entry.contentRect.width))
    if (box.current) watcher.observe(box.current)
    return () => watcher.disconnect()
  }, [])
  const isNarrow = width < 480
  const longest = isNarrow ? 16 : 22
  const cut = (name: string): string =>
    name.length > longest ? `${name.slice(0, longest - 1)}…` : name
  const drawn = mostTelling(peers, chosen, isNarrow ? MOST_DRAWN_NARROW : MOST_DRAWN).map(
    (peer, place, all) => {
      const angle = (2 * Math.PI * place) / all.length
      const across = Math.min(270, width / 2 - 3.4 * longest)
      return { peer, x: across * Math.sin(angle), y: -(HEIGHT / 2 - 60) * Math.cos(angle) }
    },
  )
  const label = (domain: string, detail: string | undefined, isAbove = false): VNode => (
    <>
      <text y={isAbove ? -43 : 39} class="name">
        {cut(domain)}
      </text>
      <text y={isAbove ? -29 : 53}>{detail}</text>
    </>
  )
  return (
    <>
      <svg
        ref={box}
        class="federation"
        height={HEIGHT}
        viewBox={`${-width / 2} ${-HEIGHT / 2} ${width} ${HEIGHT}`}
        aria-label="The members around this domain"
      >
        {drawn.map(({ peer, x, y }) => (
          <line key={peer.domain} class={linkOf(peer).tone} x2={x} y2={y} />
        ))}
        <a href={linkTo('federation')} class="home" aria-label={`${home}, this domain`}>
          <circle r={RADIUS + 3} />
          <path d="M-12-1h5l5 8 7-14h6" />
          {label(home, homeClass)}
        </a>
        {drawn.map(({ peer, x, y }) => (
          <a
            key={peer.domain}
            href={linkTo('federation', { member: peer.domain })}
            class={`${peer.status === 'active' ? standingTone(peer.standing) : ''} ${peer.domain === chosen ? 'chosen' : ''}`}
            aria-label={`${peer.domain}, class ${peer.class}, standing ${peer.standing}, ${linkOf(peer).text}`}
          >
            <g transform={`translate(${x} ${y})`}>
              <circle r={RADIUS} />
              <circle
                r={RADIUS}
                class="gauge"
                pathLength={100}
                stroke-dasharray={`${peer.standing} 100`}
                transform="rotate(-90)"
              />
              <text y={5} class="standing">
                {peer.standing}
              </text>
              {label(peer.domain, peer.status === 'active' ? peer.class : peer.status, y < -20)}
            </g>
          </a>
        ))}
      </svg>
      <p class="hint">
        A solid line is a live link. A ring shows the standing, which falls from 100 as a member's
        callers are reported.
        {peers.length > drawn.length && ` ${peers.length - drawn.length} more are in the table.`}
      </p>
    </>
  )
}
