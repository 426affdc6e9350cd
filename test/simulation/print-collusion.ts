import { ATTACKS, colludersNeeded, MEMBERS } from './collusion.js'

const SEEDS = 100

console.log(
  `Colluding domains needed, of ${MEMBERS}, over ${SEEDS} seeds. All ratings are simulated.`,
)
console.table(
  Object.fromEntries(
    Object.entries(ATTACKS).map(([goal, attack]) => [goal, colludersNeeded(attack, SEEDS)]),
  ),
)
