import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { freeAddress, hostPort, type Rig } from '../../interop/support/processes.js'
import { isBound } from '../../interop/support/sipp.js'
import { describeLatencies, percentile } from '../measured-node.js'
import { BenchNode } from './bench-node.js'
import { baselinePath, cpuUs, HOST, runToEnd } from './programs.js'
import type { Run } from './run.js'
import { type Answer, placeCalls } from './sipp-load.js'
import { DOMAIN, entryAt, LIST_ENTRIES, PER_USER_ENTRIES, Strangers } from './traffic.js'

const SCHEMAS = '/usr/share/kamailio/db_sqlite'

/** CPU and reply time of a call from a new number, beside Kamailio's list look-up. */
export async function calls(run: Run): Promise<void> {
  const kamailio = await startKamailio(run.rig)
  const node = await BenchNode.start(run)
  const entries = await node.fillLists(run.scaled(LIST_ENTRIES))
  const [ourCallers, theirCallers] = [new Strangers(), new Strangers()]
  const [ours, theirs] = await run.sideBySide(
    node.taking((count) => ({ calls: ourCallers.next(count) })),
    {
      cpuUs: () => cpuUs(kamailio.program),
      work: (count) => placeCalls(run.rig, kamailio.address, { calls: theirCallers.next(count) }),
    },
  )
  await node.confirmScreening()
  for (const { call, isRejected } of [...ours.results, ...theirs.results]) {
    if (isRejected !== !!call.isBlocked)
      throw new Error(`${call.caller} was ${isRejected ? 'rejected' : 'passed'} against the lists`)
  }
  run.note(`node: ${entries} list entries; logged ${await node.confirmLog(ours.results)}`)
  run.note(`${kamailio.version}: ${PER_USER_ENTRIES} per-user entries`)
  run.compare(['node', ours.cpuUs], ['Kamailio', theirs.cpuUs], 0.6)

  const [ourTimes, theirTimes] = [replyTimes(ours.results), replyTimes(theirs.results)]
  run.note(`node, ${describeLatencies(ourTimes, 2)}`)
  run.note(`Kamailio, ${describeLatencies(theirTimes, 2)}`)
  const p99 = percentile(ourTimes, 0.99)
  run.judge(`99th percentile of reply time ${p99.toFixed(2)} ms`, 'under 5 ms', p99 < 5)
}

function replyTimes(answers: Answer[]): number[] {
  return answers.map(({ replyMs }) => replyMs).sort((one, other) => one - other)
}

async function startKamailio(rig: Rig) {
  const rows = Array.from({ length: PER_USER_ENTRIES }, (_, index) => {
    const { owner, number } = entryAt(index)
    // The module matches digits, and skips the plus in front of a caller's.
    return `('${owner}', '${DOMAIN}', '${number.slice(1)}')`
  })
  const script = [
    `.read ${SCHEMAS}/standard-create.sql`,
    `.read ${SCHEMAS}/userblocklist-create.sql`,
    `INSERT INTO userblocklist (username, domain, prefix) VALUES ${rows.join(',\n')};`,
  ]
  writeFileSync(join(rig.dir, 'lists.sql'), script.join('\n'))
  await runToEnd(rig, 'sqlite3', ['-bail', 'lists.db', '.read lists.sql'])

  const at = await freeAddress(HOST)
  const program = rig.start('kamailio', [
    ...['-f', baselinePath('kamailio.cfg'), '-DD', '-E', '-m', '512', '-Y', rig.dir],
    ...['-l', `udp:${hostPort(at)}`, '-A', `DB="sqlite:///${join(rig.dir, 'lists.db')}"`],
  ])
  await program.until(() => isBound(at, 'udp'))
  const [version] = /kamailio [\d.]+/.exec(await runToEnd(rig, 'kamailio', ['-v']))
  return { program, address: hostPort(at), version }
}
