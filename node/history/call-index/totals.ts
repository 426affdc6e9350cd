import { ACTIONS, type Action } from '../../../protocol/verdict.js'
import { pace } from '../../runtime/pace.js'
import { timeKey } from '../../store/store.js'
import { type Block, FLAGS } from './block.js'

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

const FLAG_VALUES = 2 * FLAGS.monitored
const TOP = 10
const SLOTS = 2 ** 18
const CANDIDATES = 100
const LAST_RINGING = ACTIONS.indexOf('label')

const isStopped = (flags: number): boolean => (flags & FLAGS.action) > LAST_RINGING

type ColumnName = 'callers' | 'sources'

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
  const rest = pace()
  /** For each step, how many calls have each value of the flags. */
  const tallies = Array.from({ length: steps }, () => new Uint32Array(FLAG_VALUES))
  for (const { block, start, end } of slices) {
    let row = start
    for (const [step, tally] of tallies.entries()) {
      const stop = block.countBelow(edges[step + 1] ?? '')
      if (stop > row) countFlags(block.flags.subarray(row, stop), tally)
      row = stop
      if (row === end) break
    }
    await rest()
  }
  const perStep = (counts: (flags: number) => boolean): number[] =>
    tallies.map((tally) =>
      tally.reduce((sum, calls, flags) => sum + (counts(flags) ? calls : 0), 0),
    )
  const total = (counts: (flags: number) => boolean): number =>
    perStep(counts).reduce((sum, calls) => sum + calls, 0)
  const series = Object.fromEntries(
    ACTIONS.map((action, place) => [
      action,
      perStep((flags) => (flags & (FLAGS.outbound | FLAGS.action)) === place),
    ]),
  )
  const outbound = total((flags) => (flags & FLAGS.outbound) !== 0)
  const monitored = total(
    (flags) => (flags & (FLAGS.outbound | FLAGS.monitored)) === FLAGS.monitored && isStopped(flags),
  )
  return {
    series: series as CallTotals['series'],
    outbound,
    monitored,
    callers: await busiest(slices, 'callers'),
    sources: await busiest(slices, 'sources'),
  }
}

function countFlags(flags: Uint8Array, tally: Uint32Array): void {
  for (const value of flags) tally[value] = (tally[value] ?? 0) + 1
}

/**
 * A map of a million names would take too long, so calls are first counted by a hash of the name,
 * and only the names in the fullest slots are counted by name. The counts given are exact. A name
 * can be missed only if it has no more calls than chance puts in a slot, which is a handful.
 */
async function busiest(slices: Slice[], column: ColumnName): Promise<Talker[]> {
  const rest = pace()
  const slots = new Int32Array(SLOTS)
  for (const slice of slices) {
    countInSlots(slice, column, slots)
    await rest()
  }
  const isChosen = fullest(slots)
  const talkers = new Map<string, Talker>()
  for (const slice of slices) {
    countByName(slice, column, isChosen, talkers)
    await rest()
  }
  talkers.delete('')
  return [...talkers.values()]
    .sort((one, other) => other.calls - one.calls || (one.name < other.name ? -1 : 1))
    .slice(0, TOP)
}

function countInSlots({ block, start, end }: Slice, column: ColumnName, slots: Int32Array): void {
  const { codes, hashes } = block[column]
  for (let row = start; row < end; row++) {
    const slot = (hashes[codes[row] ?? 0] ?? 0) & (SLOTS - 1)
    if (!((block.flags[row] ?? 0) & FLAGS.outbound)) slots[slot] = (slots[slot] ?? 0) + 1
  }
}

/** A 1 for each of the fullest slots. */
function fullest(slots: Int32Array): Uint8Array {
  let best: number[] = []
  let least = 0
  for (let slot = 0; slot < SLOTS; slot++) {
    if ((slots[slot] ?? 0) <= least || best.push(slot) < 2 * CANDIDATES) continue
    best = best.sort((one, other) => (slots[other] ?? 0) - (slots[one] ?? 0)).slice(0, CANDIDATES)
    least = slots[best.at(-1) ?? 0] ?? 0
  }
  const isChosen = new Uint8Array(SLOTS)
  for (const slot of best) isChosen[slot] = 1
  return isChosen
}

function countByName(
  { block, start, end }: Slice,
  column: ColumnName,
  isChosen: Uint8Array,
  talkers: Map<string, Talker>,
): void {
  const { codes, hashes } = block[column]
  const byCode = new Array<Talker | undefined>(hashes.length)
  for (let row = start; row < end; row++) {
    const code = codes[row] ?? 0
    const flags = block.flags[row] ?? 0
    if (!isChosen[(hashes[code] ?? 0) & (SLOTS - 1)] || flags & FLAGS.outbound) continue
    let talker = byCode[code]
    if (!talker) {
      const name = block[column].name(code)
      talker = talkers.get(name) ?? { name, calls: 0, stopped: 0 }
      if (talker.calls === 0) talkers.set(name, talker)
      byCode[code] = talker
    }
    talker.calls++
    if (isStopped(flags)) talker.stopped++
  }
}
