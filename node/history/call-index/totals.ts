import { ACTIONS, type Action } from '../../../protocol/verdict.js'
import { timeKey } from '../../store/store.js'
import { type Block, FLAGS } from './block.js'
import { LAST_KEY } from './keys.js'
import { pace } from './pace.js'

export interface Period {
  fromMs: number
  stepMs: number
  steps: number
}

export interface Talker {
  name: string
  calls: number
  /** Those that got neither allow nor label. */
  stopped: number
}

export interface CallTotals {
  /** Inbound calls in each step. */
  series: Record<Action, number[]>
  outbound: number
  /** Inbound calls that count as stopped here, but rang because of monitor mode. */
  monitored: number
  callers: Talker[]
  sources: Talker[]
}

const TOP = 10
const SLOT_BITS = 20
const MOST_CANDIDATES = 500
const LAST_RINGING = ACTIONS.indexOf('label')

const isStopped = (flags: number): boolean => (flags & FLAGS.action) > LAST_RINGING

interface Slice {
  block: Block
  start: number
  end: number
}

export async function totalsOf(blocks: readonly Block[], period: Period): Promise<CallTotals> {
  const { fromMs, stepMs, steps } = period
  const edges = Array.from({ length: steps + 1 }, (_, step) => timeKey(fromMs + step * stepMs))
  const slices = blocks
    .map((block) => ({
      block,
      start: block.countBelow(edges[0] ?? ''),
      end: block.countBelow(edges[steps] ?? ''),
    }))
    .filter(({ start, end }) => start < end)
  const counts = ACTIONS.map(() => new Array<number>(steps).fill(0))
  const rest = pace()
  let [outbound, monitored] = [0, 0]
  for (const { block, start, end } of slices) {
    for (let step = 0, row = start; row < end; step++) {
      for (const stop = block.countBelow(edges[step + 1] ?? LAST_KEY); row < stop; row++) {
        const flags = block.flags[row] ?? 0
        const series = counts[flags & FLAGS.action]
        if (flags & FLAGS.outbound) outbound++
        else if (series) {
          series[step] = (series[step] ?? 0) + 1
          if (flags & FLAGS.monitored && isStopped(flags)) monitored++
        }
      }
    }
    await rest()
  }
  const series = Object.fromEntries(ACTIONS.map((action, place) => [action, counts[place]]))
  return {
    series: series as CallTotals['series'],
    outbound,
    monitored,
    callers: await busiest(slices, 'callers'),
    sources: await busiest(slices, 'sources'),
  }
}

/**
 * A map of a million names would take too long, so calls are first counted by a hash of the name,
 * and only the names in the fullest slots are counted by name. The counts given are exact. A name
 * can be missed only if it has no more calls than chance puts in a slot, which is a handful.
 */
async function busiest(slices: Slice[], column: 'callers' | 'sources'): Promise<Talker[]> {
  const rest = pace()
  const slots = new Uint32Array(2 ** SLOT_BITS)
  const mask = slots.length - 1
  /** How many slots have reached each count. */
  const reached: number[] = []
  for (const { block, start, end } of slices) {
    const { codes, hashes } = block[column]
    for (let row = start; row < end; row++) {
      if ((block.flags[row] ?? 0) & FLAGS.outbound) continue
      const slot = (hashes[codes[row] ?? 0] ?? 0) & mask
      const before = slots[slot] ?? 0
      slots[slot] = before + 1
      reached[before] = (reached[before] ?? 0) + 1
    }
    await rest()
  }
  const least = 1 + reached.findLastIndex((count) => count >= MOST_CANDIDATES)
  const talkers = new Map<string, Talker>()
  const tied = new Set<number>()
  for (const { block, start, end } of slices) {
    const { codes, hashes } = block[column]
    const byCode = new Map<number, Talker>()
    for (let row = start; row < end; row++) {
      const [code, flags] = [codes[row] ?? 0, block.flags[row] ?? 0]
      const slot = (hashes[code] ?? 0) & mask
      const count = slots[slot] ?? 0
      if (count < least || flags & FLAGS.outbound) continue
      if (count === least && !(tied.size < MOST_CANDIDATES ? tied.add(slot) : tied.has(slot)))
        continue
      let talker = byCode.get(code)
      if (!talker) {
        const name = block[column].name(code)
        talker = talkers.get(name) ?? { name, calls: 0, stopped: 0 }
        talkers.set(name, talker)
        byCode.set(code, talker)
      }
      talker.calls++
      if (isStopped(flags)) talker.stopped++
    }
    await rest()
  }
  talkers.delete('')
  return [...talkers.values()]
    .sort((one, other) => other.calls - one.calls || (one.name < other.name ? -1 : 1))
    .slice(0, TOP)
}
