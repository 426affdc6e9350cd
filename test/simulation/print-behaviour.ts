import { BEHAVIOUR_CHECKS } from '../../node/screening/checks/behaviour/index.js'
import { playFederated } from './traffic/federated.js'
import { generate } from './traffic/generate.js'
import { publicMonth } from './traffic/month.js'
import { play, Score } from './traffic/play.js'
import { SPAM } from './traffic/spam.js'
import { WANTED } from './traffic/wanted.js'

// The fit uses seeds under 100, and the checks were worked out on seeds under 2000.
const FIRST_SEED = Number(process.argv[2] ?? 2000)
const seeds = (count: number) => Array.from({ length: count }, (_, n) => FIRST_SEED + n)

const round = (percent: number) => Math.round(100 * percent) / 100
const figures = (score: Score) => ({
  'spam flagged': round(score.of('spam').flagged),
  'spam stopped': round(score.of('spam').stopped),
  'wanted flagged': round(score.of('wanted').flagged),
  'wanted stopped': round(score.of('wanted').stopped),
})

function printClasses(title: string, score: Score) {
  const names = ['spam', ...SPAM, 'wanted', ...WANTED].filter((name) => score.of(name).calls > 0)
  const rowOf = ({ calls, flagged, stopped }) => ({
    calls,
    flagged: round(flagged),
    stopped: round(stopped),
  })
  console.log(`\n${title}`)
  console.table(Object.fromEntries(names.map((name) => [name, rowOf(score.of(name))])))
}

console.log('Percentages of the calls to subscribers, with default settings and a new node.')
const month = await publicMonth()
const onMonth = await play(month)
printClasses('month.csv. Class "personal" is real; every other class is simulated.', onMonth)

const scores: Score[] = []
for (const seed of seeds(12)) scores.push(await play(generate(seed)[0]))
printClasses('Twelve simulated months that the fit never saw, together', Score.sum(scores))
console.table(
  Object.fromEntries(scores.map((score, n) => [`seed ${FIRST_SEED + n}`, figures(score)])),
)

console.log('\nWhat each check adds on month.csv: the figures with it, less those at weight 0')
const groups = ['reception', 'pattern', 'dialling', 'source'].map((group) => [
  `all of ${group}`,
  BEHAVIOUR_CHECKS.filter((check) => check.group === group).map(({ name }) => name),
])
const singles = [...BEHAVIOUR_CHECKS.map(({ name }) => name), 'reputation', 'learnt-contact']
const everything = ['all behaviour', BEHAVIOUR_CHECKS.map(({ name }) => name)]
const adds = {}
for (const [title, names] of [...singles.map((name) => [name, [name]]), ...groups, everything]) {
  const weights = Object.fromEntries(names.map((name) => [name, 0]))
  const without = figures(await play(month, { weights }))
  adds[title] = Object.fromEntries(
    Object.entries(figures(onMonth)).map(([name, figure]) => [name, round(figure - without[name])]),
  )
}
console.table(adds)

console.log('\nOne domain alone, and among five that the same spammers call: four simulated months')
const [alone, federated] = [[], []]
for (const seed of seeds(4)) {
  const domains = generate(seed, { domains: 5 })
  alone.push(await play(domains[0]))
  federated.push(await playFederated(domains))
}
console.table({ alone: figures(Score.sum(alone)), federated: figures(Score.sum(federated)) })
