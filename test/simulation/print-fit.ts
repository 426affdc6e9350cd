import { WEIGHTS } from '../../node/screening/checks/behaviour/weights.js'
import { improve, sample } from './traffic/fit.js'

// What a node learns depends on what it stops, so the fit and the traffic take turns.
const ROUNDS = 3
const SEEDS_A_ROUND = 16

let weights: Record<string, number> = WEIGHTS
let samples = []
for (let round = 0; round < ROUNDS; round++) {
  const seeds = Array.from({ length: SEEDS_A_ROUND }, (_, n) => round * SEEDS_A_ROUND + n + 1)
  samples = samples.concat(await sample(seeds, weights))
  weights = improve(samples, weights)
  console.log(`round ${round + 1}, ${samples.length} simulated calls:`, weights)
}
