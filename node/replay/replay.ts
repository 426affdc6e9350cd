import { setImmediate as turn } from 'node:timers/promises'
import type { Verdict } from '../../protocol/verdict.js'
import type { CallRow } from '../history/records/call-row.js'
import type { Player } from './player.js'
import { type Findings, Tally } from './tally.js'

const CALLS_PER_TURN = 1000

export interface Played {
  call: CallRow
  verdict: Verdict
}

/** Screens past calls and sums them up. `onPlayed` gets them in order, many at a time. */
export async function replayCalls(
  player: Player,
  calls: AsyncIterable<CallRow>,
  onPlayed: (played: Played[]) => Promise<void> | void,
): Promise<Findings> {
  const tally = new Tally()
  let played: Played[] = []
  for await (const call of calls) {
    const verdict = await player.play(call)
    tally.add(call, verdict)
    if (played.push({ call, verdict }) < CALLS_PER_TURN) continue
    await onPlayed(played)
    played = []
    // Screening never waits for I/O here, so signals and a closed pipe would go unheard.
    await turn()
  }
  await onPlayed(played)
  return tally.findings()
}
