/**
 * Measures the node beside its baselines. It needs Linux, and Debian's sip-tester, kamailio,
 * kamailio-sqlite-modules, sqlite3 and secsipidx. All traffic is simulated and stays on loopback.
 */
import { cpus, loadavg, totalmem } from 'node:os'
import { Argument, InvalidArgumentError, program } from 'commander'
import { messageOf } from '../../../protocol/errors.js'
import { calls } from './calls.js'
import { memory, scale } from './growth.js'
import { Run } from './run.js'
import { knownCards, newCards } from './scorecards.js'
import { shaken } from './shaken.js'

const ROWS = {
  calls: { title: 'A call from a new number, over SIP', measure: calls },
  shaken: { title: 'A call with a new STIR/SHAKEN token, over SIP', measure: shaken },
  scorecard: {
    title: 'A call with a card seen before and a new proof, over SIP',
    measure: knownCards,
  },
  'new-card': { title: 'A call with a new card and a new proof, over SIP', measure: newCards },
  scale: { title: 'A call with ten times the list entries, callers and ratings', measure: scale },
  memory: { title: 'Memory as different callers call', measure: memory },
}

function share(text: string): number {
  if (Number(text) > 0 && Number(text) <= 5) return Number(text)
  throw new InvalidArgumentError('Give a number above 0 and up to 5, such as 0.1.')
}

program
  .name('npm run bench --')
  .description('Ends with status 1 if a row could not be measured, and 2 if a target is missed.')
  .addArgument(new Argument('[rows...]', 'all by default').choices(Object.keys(ROWS)))
  .option('--size <share>', 'multiplies calls, list entries, callers and ratings', share, 1)
  .option(
    '--node-option <option>',
    'for the measured nodes, such as --node-option=--cpu-prof; may be repeated',
    (option: string, others: string[] = []) => [...others, option],
  )
  .parse()

const { size, nodeOption = [] } = program.opts()
const ram = `${(totalmem() / 2 ** 30).toFixed(0)} GB`
console.log(`${cpus().length} cores of ${cpus()[0].model}, ${ram}, Node ${process.version}`)
console.log(`Load average at the start: ${loadavg()[0].toFixed(1)}`)
if (size !== 1) console.log(`At ${size} of the full size, so the figures are only a guide.`)

let run: Run | undefined
// The programs are in process groups of their own, which an interrupt does not reach.
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => Promise.resolve(run?.rig.close()).finally(() => process.exit(1)))
}

for (const name of program.args.length > 0 ? program.args : Object.keys(ROWS)) {
  const isFirst = run === undefined
  run = new Run(size, nodeOption)
  if (isFirst) console.log(run.method)
  console.log(`\n${name}: ${ROWS[name].title}`)
  try {
    await ROWS[name].measure(run)
    if (run.isMissed) process.exitCode ??= 2
  } catch (error) {
    run.note(`FAILED: ${messageOf(error)}`)
    process.exitCode = 1
  } finally {
    await run.close()
  }
}
