import { at } from '../protocol/errors.js'
import { parseListEntry } from '../protocol/list-entry.js'
import { conform } from '../protocol/schema.js'
import type { Verdict } from '../protocol/verdict.js'
import type { JoinOptions } from './federation/federation.js'
import type { Direction } from './history/call-log.js'
import { canonical } from './http/changes.js'
import { type Call, type CallRequest, callRequest } from './screening/call.js'
import { type NodeOptions, serve } from './serve.js'
import type { Endpoints } from './setup/folder.js'
import type { ReloadResult } from './setup/reload.js'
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
  /** Reads the settings again. If any is bad, it throws, and the old ones stay. */
  reload(): Promise<ReloadResult>
  /** Resolves once the calls under way at its ports have their answers. */
  stop(): Promise<void>
}

/** Starts the node in a folder that `initNode` or `vouchline init` made. */
export async function startNode(options: NodeOptions): Promise<VouchlineNode> {
  const { services, endpoints, reload, stop } = await serve(options)
  const { settings, callReader, screener, lists, federation, audit, env } = services
  const note = (action: string, summary: string, details = {}): Promise<void> =>
    audit.record({
      who: { role: 'process' },
      action,
      summary,
      details: canonical(details, settings),
    })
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
      await note('addEntry', 'Add an entry', { owner, list, entry })
    },
    async removeEntry({ owner, list, entry }) {
      const id = parseListId(owner, list, settings)
      const wasThere = await lists.remove(
        id,
        at('entry', () => parseListEntry(entry, settings)).text,
      )
      if (wasThere) await note('removeEntry', 'Remove an entry', { owner, list, entry })
      return wasThere
    },
    async join(pem, joinOptions) {
      await federation.join(pem, joinOptions)
      await note('join', 'Install a certificate')
    },
    async reload() {
      const result = await reload()
      const { applied, needsRestart } = result
      const changes = { applied: applied.join(', '), needsRestart: needsRestart.join(', ') }
      await note('reload', 'Read the settings again', changes)
      return result
    },
    stop,
  }
}
