import { MINUTE_MS, SECOND_MS } from '../../protocol/time.js'
import type { Verdict } from '../../protocol/verdict.js'
import type { CallRow } from '../history/records/call-row.js'
import type { NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import { Player } from './player.js'
import { ScratchStore } from './scratch-store.js'
import { SETUP_TABLES, type SetupPage, type SetupTable } from './setup-tables.js'
import { type Findings, Tally } from './tally.js'

const CALLS_PER_TURN = 2000
const LONGEST_RINGING_MS = 5 * MINUTE_MS

export interface Played {
  call: CallRow
  verdict: Verdict
}

export type ReadSetup = (table: SetupTable, after: string | undefined) => Promise<SetupPage>

/** A node set up like another, with no history. It enforces its policies and contacts nobody. */
export class Sandbox {
  private constructor(
    private readonly player: Player,
    private readonly store: ScratchStore,
  ) {}

  static async open(folder: NodeFolder, settings: Settings, read: ReadSetup): Promise<Sandbox> {
    const store = await ScratchStore.open()
    try {
      for (const name of SETUP_TABLES) await copy(name, read, store)
      const player = await Player.open(folder, offline(settings), store)
      await player.services.policies.rehearse()
      return new Sandbox(player, store)
    } catch (error) {
      await store.close()
      throw error
    }
  }

  /** Screens past calls and sums them up. `onPlayed` gets them in order, many at a time. */
  async replay(
    calls: AsyncIterable<CallRow>,
    onPlayed: (played: Played[]) => Promise<void> | void,
  ): Promise<Findings> {
    const tally = new Tally()
    const played: Played[] = []
    const underWay = new Map<string, number>()
    const hand = async (): Promise<void> => {
      const nowMs = played.at(-1)?.call.timeMs ?? 0
      for (const [id, untilMs] of underWay) if (untilMs < nowMs) underWay.delete(id)
      await this.player.services.callLog.keepOnly(underWay)
      await this.store.settle()
      await onPlayed(played.splice(0))
    }
    for await (const call of calls) {
      const verdict = await this.player.play(call)
      tally.add(call, verdict)
      underWay.set(verdict.id, call.timeMs + LONGEST_RINGING_MS + call.durationSeconds * SECOND_MS)
      if (played.push({ call, verdict }) === CALLS_PER_TURN) await hand()
    }
    await hand()
    return tally.findings()
  }

  close(): Promise<void> {
    return this.player.close()
  }
}

async function copy(name: SetupTable, read: ReadSetup, store: ScratchStore): Promise<void> {
  const table = store.table(name)
  let after: string | undefined
  do {
    const { rows, next } = await read(name, after)
    for (const [key, value] of rows) table.put(key, value)
    await store.settle()
    after = next
  } while (after !== undefined)
}

function offline(settings: Settings): Settings {
  const { dns, shaken, ratings, screening, log } = settings
  return {
    ...settings,
    dns: { ...dns, proxyNames: false, sipServers: false, spf: false, blockLists: [] },
    shaken: { ...shaken, fetch: false, signing: undefined },
    ratings: { ...ratings, share: false },
    // How busy this machine is must not change a verdict.
    screening: { ...screening, deadlineMs: 10 * SECOND_MS },
    log: { ...log, level: 'silent' },
  }
}
