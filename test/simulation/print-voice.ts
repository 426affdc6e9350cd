import { loadPrompts } from '../../node/stages/audio-prompts.js'
import { type Conditions, NOISES, SETS, voiceCalls } from './voice.js'

const set = process.argv.includes('--tuning') ? SETS.tuning : SETS.heldOut
const calls = Number(process.env.CALLS ?? 250)
const call = voiceCalls(set, (await loadPrompts(undefined)).prompts)

function row(name: string, conditions: Conditions, count = calls) {
  const people = Array.from({ length: count }, () => call('takes turns', conditions))
  const machines = Array.from({ length: count }, () => call('talks over', conditions))
  const silent = Array.from({ length: count }, () => call('is silent', conditions))
  const share = (grades, matches) =>
    `${((100 * grades.filter(matches).length) / count).toFixed(1)}%`
  return {
    conditions: name,
    'calls of each': count,
    'turn-takers passed': share(people, ({ result }) => result === 'passed'),
    'turn-takers failed': share(people, ({ result }) => result === 'failed'),
    'talkers failed': share(machines, ({ result }) => result === 'failed'),
    'at the greeting': share(machines, ({ detail }) => detail.includes('greeting')),
    'silent passed': share(silent, ({ result }) => result === 'passed'),
  }
}

console.log(`speakers: ${set.speakers.join(', ')}; 10-30 dB over the noise, 0-10% loss`)
console.table([
  row('all noises', {}, 4 * calls),
  ...NOISES.map((noise) => row(noise, { noises: [noise] })),
  row('5-10 dB', { snr: [5, 10] }),
  row('0-5 dB', { snr: [0, 5] }),
  row('0-30% loss', { mostLoss: 0.3 }),
])
