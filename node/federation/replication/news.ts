import { MOST_NEWS, NEWS, type News } from '../../../protocol/peer-messages.js'
import type { Chores } from '../../runtime/chores.js'
import type { Peer, Peers } from '../overlay/peers.js'
import { byRank } from '../overlay/ranking.js'
import type { Revocations } from '../revocations.js'
import type { Replica } from './replica.js'

const NEWS_DELAY_MS = 40
/** A node asks for news on this many links, which is ample to keep a random graph connected. */
const FEEDS = 8
const MOST_HEARD = 256

/** The two ends' wishes for one link. It carries news, both ways, if either wants that. */
interface Channel {
  isWantedHere: boolean
  isWantedThere: boolean
  /** What the peer announced lately, and so need not be told. */
  heard: Set<string>
}

export interface NewsParts {
  replica: Replica
  revocations: Revocations
  peers: Peers
  chores: Chores
  ownDomain: string
}

/** Tells neighbours what this node has newly stored, at a cost that does not grow with its links. */
export class Newsroom {
  readonly #channels = new WeakMap<Peer, Channel>()
  /** By id: whether it goes out on every link. */
  #pending = new Map<string, boolean>()
  #isCrlNew = false
  #timer: NodeJS.Timeout | undefined

  constructor(private readonly parts: NewsParts) {}

  start(): void {
    const { peers, revocations } = this.parts
    peers.on('up', (peer) => this.#chooseFeeds(peer))
    peers.on('down', () => this.#chooseFeeds())
    revocations.on('changed', () => {
      this.#isCrlNew = true
      this.#sendSoon()
    })
  }

  /** What starts here goes out on every link, so that no few neighbours can hold it back. */
  announce(id: string, startsHere: boolean): void {
    this.#pending.set(id, startsHere)
    this.#sendSoon()
  }

  hear({ ids, quiet = false }: News, peer: Peer): void {
    const channel = this.#channelOf(peer)
    if (channel.heard.size + ids.length > MOST_HEARD) channel.heard.clear()
    for (const id of ids.slice(0, MOST_HEARD)) channel.heard.add(id)
    const carried = carries(channel)
    channel.isWantedThere = !quiet
    if (!carried && carries(channel)) this.#tell(peer, [], true)
  }

  #chooseFeeds(newcomer?: Peer): void {
    const { peers, ownDomain } = this.parts
    let places = FEEDS
    for (const peer of peers.all().sort(byRank)) {
      const channel = this.#channelOf(peer)
      const isWanted = peer.domain === ownDomain || places-- > 0
      if (isWanted === channel.isWantedHere && peer !== newcomer) continue
      // A stranger may come from a part of the federation that this one has never met.
      const behind = (isWanted && !carries(channel)) || (peer === newcomer && peer.wasStranger)
      channel.isWantedHere = isWanted
      this.#tell(peer, [], behind)
    }
  }

  #sendSoon(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      this.parts.chores.run('passing on news', () => this.#send())
    }, NEWS_DELAY_MS).unref()
  }

  #send(): void {
    const { peers, replica } = this.parts
    const [pending, isCrlNew] = [this.#pending, this.#isCrlNew]
    this.#pending = new Map()
    this.#isCrlNew = false
    const isTooMuch = pending.size > MOST_NEWS
    const all = isTooMuch ? [] : [...pending.keys()].filter((id) => !replica.lacks(id))
    const own = all.filter((id) => pending.get(id))
    for (const peer of peers.all()) {
      const channel = this.#channelOf(peer)
      const ids = (carries(channel) ? all : own).filter((id) => !channel.heard.delete(id))
      const behind = isTooMuch && carries(channel)
      if (ids.length > 0 || behind || isCrlNew) this.#tell(peer, ids, behind)
    }
  }

  #tell(peer: Peer, ids: string[], behind: boolean): void {
    const { peers, revocations } = this.parts
    const news: News = { ids, crl: revocations.number }
    if (behind) news.behind = true
    if (!this.#channelOf(peer).isWantedHere) news.quiet = true
    peers.notify(peer, NEWS, news)
  }

  /** Each end opens a link with a notice, so what the peer wants is soon known. */
  #channelOf(peer: Peer): Channel {
    let channel = this.#channels.get(peer)
    if (!channel) {
      channel = { isWantedHere: false, isWantedThere: false, heard: new Set() }
      this.#channels.set(peer, channel)
    }
    return channel
  }
}

function carries({ isWantedHere, isWantedThere }: Channel): boolean {
  return isWantedHere || isWantedThere
}
