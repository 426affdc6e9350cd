/**
 * A large federation in simulated time. `npm run sim:federation` runs 1,000 domains; the options
 * below follow `--`. Bytes are those of peer messages, sent and received together.
 */
import { parseArgs } from 'node:util'
import { simulate } from './federation/scenario.js'

const { values } = parseArgs({
  options: {
    domains: { type: 'string', default: '1000' },
    joiners: { type: 'string', default: '20' },
    'max-peers': { type: 'string', default: '64' },
    leaving: { type: 'string', default: '0.3' },
    seed: { type: 'string', default: '1' },
    json: { type: 'boolean', default: false },
  },
})
const terms = {
  domains: Number(values.domains),
  joiners: Number(values.joiners),
  maxPeers: Number(values['max-peers']),
  leaving: Number(values.leaving),
  seed: Number(values.seed),
}
if (!(terms.joiners > 0 && terms.joiners < terms.domains && terms.leaving > 0 && terms.leaving < 1))
  throw new Error('--joiners must be from 1 to under --domains, and --leaving between 0 and 1')

const report = { terms }
if (!values.json) console.log('simulated:', terms)
await simulate(terms, (phase, figures) => {
  report[phase] = figures
  if (!values.json) console.log(`${phase}:`, figures)
})
if (values.json) console.log(JSON.stringify(report))
