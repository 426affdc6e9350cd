import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Player } from '../../../node/replay/player.js'
import { NodeFolder } from '../../../node/setup/folder.js'
import { initNode } from '../../../node/setup/init.js'
import { MemoryStore } from '../../../node/store/memory-store.js'
import { rings, type Verdict } from '../../../protocol/verdict.js'
import { SPAM } from './spam.js'
import type { Row } from './world.js'

export interface Traffic {
  name: string
  range: string
  rows: Row[]
}

type Weights = Record<string, number>

/** A new node with default settings, but for any weights. */
export async function newPlayer({ name, range }: Omit<Traffic, 'rows'>, weights: Weights = {}) {
  const dir = await mkdtemp(join(tmpdir(), 'vouchline-'))
  try {
    await initNode({ dir, domain: name, numbers: [range], country: 'US' })
    const folder = new NodeFolder(dir)
    const settings = await folder.settings()
    settings.screening.weights = weights
    settings.log.level = 'silent'
    // No machine is so slow that it changes a figure.
    settings.screening.deadlineMs = 10_000
    return await Player.open(folder, settings, new MemoryStore())
  } finally {
    await rm(dir, { recursive: true })
  }
}

/** Counts calls to the domain's subscribers, by class and as spam or wanted. */
export class Score {
  readonly counts = new Map<string, { calls: number; flagged: number; stopped: number }>()

  static sum(scores: Score[]) {
    const total = new Score()
    for (const [name, count] of scores.flatMap(({ counts }) => [...counts])) {
      for (const field in count) total.#countOf(name)[field] += count[field]
    }
    return total
  }

  #countOf(name: string) {
    if (!this.counts.has(name)) this.counts.set(name, { calls: 0, flagged: 0, stopped: 0 })
    return this.counts.get(name)
  }

  add(row: Row, { action }: Pick<Verdict, 'action'>) {
    for (const name of [SPAM.includes(row.class) ? 'spam' : 'wanted', row.class]) {
      const count = this.#countOf(name)
      count.calls++
      count.flagged += +(action !== 'allow')
      count.stopped += +!rings(action)
    }
  }

  /** In percent. */
  of(name: string) {
    const { calls = 0, flagged = 0, stopped = 0 } = this.counts.get(name) ?? {}
    return { calls, flagged: (100 * flagged) / calls, stopped: (100 * stopped) / calls }
  }
}

export async function play(
  traffic: Traffic,
  { weights, each }: { weights?: Weights; each?: (row: Row, verdict: Verdict) => void } = {},
) {
  const player = await newPlayer(traffic, weights)
  const score = new Score()
  for (const row of traffic.rows) {
    const verdict = await player.play(row)
    if (!row.callee.startsWith(traffic.range)) continue
    score.add(row, verdict)
    each?.(row, verdict)
  }
  await player.close()
  return score
}
