import { at } from '../protocol/errors.js'
import { parseListEntry } from '../protocol/list-entry.js'
import { conform } from '../protocol/schema.js'
import type { Verdict } from '../protocol/verdict.js'
import type { JoinOptions } from './federation/federation.js'
import type { Direction } from './history/call-log.js'
import { type Call, type CallRequest, callRequest } from './screening/call.js'
import { type NodeOptions, serve } from './serve.js'
import type { Endpoints } from './setup/folder.js'
import { addEntry, entryDetails, parseListId } from './subscribers/list-editing.js'
import type { ListName } from './subscribers/lists.js'

export interface ListEntryRequest {
  /** A subscriber, or `domain`. */
  owner: string
  list: ListName
  entry: string
}

/** A node running in this process. Whatever is not here, its HTTP API offers. */
export interface VouchlineNode {
  readonly domain: string
  readonly endpoints: Endpoints
  /** Screens an inbound call. */
  screen(call: CallRequest): Promise<Verdict>
  /** Signs the call of a subscriber whom you have authenticated. */
  outbound(call: CallRequest): Promise<Verdict>
  /** What `screen` would say. Nothing is recorded. */
  check(call: CallRequest): Promise<Verdict>
  addEntry(
    entry: ListEntryRequest & { note?: string | undefined; expiresAt?: string | undefined },
  ): Promise<void>
  /** Gives whether the entry was there. */
  removeEntry(entry: ListEntryRequest): Promise<boolean>
  /** Installs what the CA issued. */
  join(certificatePem: string, options?: JoinOptions): Promise<void>
  stop(): Promise<void>
}

/** Starts the node in a folder that `initNode` or `vouchline init` made. */
export async function startNode(options: NodeOptions): Promise<VouchlineNode> {
  const { services, endpoints, stop } = await serve(options)
  const { settings, callReader, screener, lists, federation, env } = services
  const read = (call: CallRequest, direction: Direction): Call =>
    callReader.fromRequest(conform(callRequest, call), direction)
  return {
    domain: settings.domain,
    get endpoints() {
      return endpoints()
    },
    screen: async (call) => screener.screen(read(call, 'inbound')),
    outbound: async (call) => screener.screen(read(call, 'outbound')),
    check: async (call) => screener.explain(read(call, 'inbound')),
    async addEntry({ owner, list, entry, ...details }) {
      const id = parseListId(owner, list, settings)
      await addEntry(lists, id, { ...conform(entryDetails, details), entry }, settings, env.now())
    },
    async removeEntry({ owner, list, entry }) {
      const id = parseListId(owner, list, settings)
      return lists.remove(id, at('entry', () => parseListEntry(entry, settings)).text)
    },
    join: (pem, joinOptions) => federation.join(pem, joinOptions),
    stop,
  }
}
