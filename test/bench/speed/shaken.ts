import { randomUUID } from 'node:crypto'
import { mkdtempSync, writeFileSync } from 'node:fs'
import { Agent, request } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { signIdentity } from '../../../protocol/passport/passport.js'
import { freeAddress, hostPort, type Rig } from '../../interop/support/processes.js'
import { isBound } from '../../interop/support/sipp.js'
import { install, X5U } from '../../support/shaken.js'
import { certify, type Holder, pki } from '../../support/shaken-pki.js'
import { BenchNode } from './bench-node.js'
import { cpuUs, HOST } from './programs.js'
import type { Run } from './run.js'
import { CALLS_PER_SECOND } from './sipp-load.js'
import { type BenchCall, LIST_ENTRIES, Strangers } from './traffic.js'

/** secsipidx's bits for the dates, the roots in a file, and the CAs in a file. */
const VERIFY = { dates: 1, roots: 4, cas: 8 }
/** SIPp sends its calls in bursts of about this many, and secsipidx gets the same. */
const BURST = 8
/** This load nearly fills a slow core, which then takes long to make up for a pause. */
const MAY_SHED = 0.02

interface Chain {
  root: Holder
  ca?: Holder
  leaf: Holder
}

/**
 * A fully screened call with a new token, beside verification alone by secsipidx. That checks the
 * chain anew for each token, so the target is held against its best case, the shortest chain.
 */
export async function shaken(run: Run): Promise<void> {
  const usual = await pki()
  const short = { root: usual.root, leaf: await certify(usual.root, { scope: ['spc:1234'] }) }
  const servers = [await startSecsipidx(run.rig, short), await startSecsipidx(run.rig, usual)]
  const prepare = (dir: string) => install({ dir }, 'root.pem', usual.root.pem)
  const node = await BenchNode.start(run, { prepare })
  await node.api('PUT', `/v1/shaken/pins?url=${encodeURIComponent(X5U)}`, usual.leaf.chain)
  const entries = await node.fillLists(run.scaled(LIST_ENTRIES))

  const strangers = new Strangers()
  const [ours, withShort, withUsual] = await run.sideBySide(
    node.taking((count) => ({
      // A semicolon ends a field of SIPp's, so the header comes in four.
      headers: ['Identity: [field2];[field3];[field4];[field5]'],
      calls: strangers
        .next(count)
        .map((call) => ({ ...call, fields: identityOf(call, usual.leaf).split(';') })),
    })),
    ...servers,
  )
  const refusal = [...withShort.results, ...withUsual.results].find((answer) => answer !== 'OK')
  if (refusal !== undefined) throw new Error(`secsipidx answered ${refusal} to a good token`)
  for (const server of servers) await server.confirmChainChecks()
  await node.confirmScreening(MAY_SHED)
  const actions = await node.confirmLog(ours.results, ({ identity }) => identity === 'verified')
  run.note(`node: ${entries} list entries, a pinned chain; logged ${actions}, all verified`)
  run.note('secsipidx: HTTP with keep-alive, chain in files; all OK, and a foreign chain FAILED')
  const ratio = (ours.cpuUs / withUsual.cpuUs).toFixed(2)
  run.note(`secsipidx with root, CA and signer ${withUsual.cpuUs.toFixed(1)} µs: ratio ${ratio}`)
  run.compare(['node', ours.cpuUs], ['secsipidx with root and signer', withShort.cpuUs], 0.85)
}

function identityOf({ caller, callee }: BenchCall, signer: Holder): string {
  const claims = { x5u: X5U, caller, callee, origid: randomUUID(), nowMs: Date.now() }
  return signIdentity({ ...claims, attest: 'A' }, signer.key)
}

/** Given the signer's certificate, it fetches nothing. */
async function startSecsipidx(rig: Rig, { root, ca, leaf }: Chain) {
  const dir = mkdtempSync(join(rig.dir, 'secsipidx-'))
  const saved = (name: string, { pem }: Holder): string => {
    writeFileSync(join(dir, name), pem)
    return join(dir, name)
  }
  const at = await freeAddress(HOST)
  const mode = VERIFY.dates | VERIFY.roots | (ca ? VERIFY.cas : 0)
  const program = rig.start('secsipidx', [
    ...['-http-srv', hostPort(at), '-expire', '60', '-fpubkey', saved('leaf.pem', leaf)],
    ...['-cert-verify', String(mode), '-ca-file', saved('root.pem', root)],
    ...(ca ? ['-ca-inter', saved('ca.pem', ca)] : []),
  ])
  await program.until(() => isBound(at, 'tcp'))

  const agent = new Agent({ keepAlive: true, maxSockets: BURST })
  const check = (identity: string) =>
    new Promise<string>((resolve, reject) => {
      request({ ...at, agent, method: 'POST', path: '/v1/check' }, (reply) =>
        resolve(text(reply).then((answer) => answer.trim())),
      )
        .on('error', reject)
        .end(identity)
    })

  const strangers = new Strangers()
  async function work(count: number): Promise<string[]> {
    const identities = strangers.next(count).map((call) => identityOf(call, leaf))
    const answers: string[] = []
    const startMs = performance.now()
    for (let first = 0; first < identities.length; first += BURST) {
      const waitMs = startMs + (1000 * first) / CALLS_PER_SECOND - performance.now()
      if (waitMs > 0) await sleep(waitMs)
      answers.push(...(await Promise.all(identities.slice(first, first + BURST).map(check))))
    }
    return answers
  }

  /** It reads the certificate for each token, so only the chain can be at fault here. */
  async function confirmChainChecks(): Promise<void> {
    const { leaf: foreign } = await pki()
    saved('leaf.pem', foreign)
    const answer = await check(identityOf(strangers.next(1)[0], foreign))
    if (answer !== 'FAILED' || !program.output().includes('unknown authority'))
      throw new Error(`secsipidx does not check the chain: it answered ${answer} to a foreign one`)
  }
  return { cpuUs: () => cpuUs(program), work, confirmChainChecks }
}
