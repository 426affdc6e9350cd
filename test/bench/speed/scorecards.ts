import { createPublicKey, randomBytes, verify } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { createAuthority } from '../../../node/index.js'
import { NodeFolder } from '../../../node/setup/folder.js'
import { readKeys } from '../../../node/setup/keys.js'
import { issueCallProof, PROOF_HEADER, SALT_BYTES } from '../../../protocol/scorecard/call-proof.js'
import { issueScorecard, SCORECARD_HEADER } from '../../../protocol/scorecard/card.js'
import { lookUpClaim, STANDARD_CATALOGUE } from '../../../protocol/scorecard/catalogue.js'
import type { SigningKey } from '../../../protocol/signed.js'
import { freeAddress, hostPort } from '../../interop/support/processes.js'
import { isBound } from '../../interop/support/sipp.js'
import { BenchNode } from './bench-node.js'
import { cpuUs, HOST } from './programs.js'
import type { Run, Side } from './run.js'
import { GENTLE_RATE, type Load, placeCalls } from './sipp-load.js'
import { type BenchCall, DOMAIN, LIST_ENTRIES, numberAt, subscriberAt } from './traffic.js'

const HOME = { name: 'home', domain: 'a.example', numbers: '+1303' }
const KNOWN_CARDS = 5000
const HEADERS = [`${SCORECARD_HEADER}: [field2]`, `${PROOF_HEADER}: [field3];[field4]`]
const RESPONDER = fileURLToPath(new URL('bare-responder.mjs', import.meta.url))
const CLAIMS = ['identity.authenticated', 'identity.payment', 'reputation.established']

/** A card serves for half an hour, so a caller's later calls cost one verification: the proof's. */
export function knownCards(run: Run): Promise<void> {
  return measure(run, run.scaled(KNOWN_CARDS))
}

/** A caller's first call costs two. */
export function newCards(run: Run): Promise<void> {
  return measure(run, Number.POSITIVE_INFINITY)
}

async function measure(run: Run, callers: number): Promise<void> {
  const node = await BenchNode.start(run)
  const key = await federate(run, node)
  const entries = await node.fillLists(run.scaled(LIST_ENTRIES))
  const cards = new Map<string, string>()
  let placed = 0

  function nextCall(): BenchCall {
    const caller = numberAt(placed % callers, [303])
    const callee = subscriberAt(placed + Math.floor(placed++ / callers))
    if (!cards.has(caller)) cards.set(caller, cardOf(caller, key))
    const call = { caller, callee, calleeDomain: DOMAIN, card: cards.get(caller) }
    const proof = issueCallProof({ ...call, salt: randomBytes(SALT_BYTES) }, key, Date.now())
    return { caller, callee, fields: [call.card, ...proof.split(';')] }
  }

  let calls: BenchCall[] = []
  const loadOf = (): Load => ({ calls, headers: HEADERS, rate: GENTLE_RATE })
  const [ours, bare, least] = await run.sideBySide(
    node.taking((count) => {
      calls = Array.from({ length: count }, nextCall)
      return loadOf()
    }),
    bareVerification(key, () => calls.map(({ fields }) => fields[1])),
    await bareResponder(run, key, loadOf),
  )
  if ([...bare.results, ...least.results].includes(false))
    throw new Error('node:crypto refused a good proof')
  await node.confirmScreening()
  const actions = await node.confirmLog(
    ours.results,
    ({ identity, reasons }) =>
      identity === 'verified' && reasons.some(({ detail }) => detail.includes('its claims total')),
  )
  run.note(`node: ${entries} list entries, one linked peer; logged ${actions}, all verified`)
  run.note(`${cards.size} callers, each with a card of ${CLAIMS.length} claims`)
  const [us, ratio] = [least.cpuUs.toFixed(1), (least.cpuUs / bare.cpuUs).toFixed(2)]
  run.note(
    `${GENTLE_RATE} calls a second; a responder that only verifies the proof ${us} µs: ratio ${ratio}`,
  )
  run.compare(['node', ours.cpuUs], ['one bare ES256 verification', bare.cpuUs], 2.5)
}

function cardOf(sub: string, key: SigningKey): string {
  const claims = CLAIMS.map((claim) => lookUpClaim(claim, STANDARD_CATALOGUE))
  const content = { iss: HOME.domain, sub, db: STANDARD_CATALOGUE.id, method: 'weighted', claims }
  return issueScorecard(content, key, Date.now())
}

/** In this process, in a tight loop, with the key loaded and the bytes decoded beforehand. */
function bareVerification({ privateKey }: SigningKey, tokens: () => string[]): Side<boolean> {
  const key = { key: createPublicKey(privateKey), dsaEncoding: 'ieee-p1363' } as const
  let usedUs = 0
  return {
    cpuUs: () => usedUs,
    async work() {
      const decoded = tokens().map((token) => {
        const end = token.lastIndexOf('.')
        return [Buffer.from(token.slice(0, end)), Buffer.from(token.slice(end + 1), 'base64url')]
      })
      const before = process.cpuUsage()
      const results = decoded.map(([data, signature]) => verify('sha256', data, key, signature))
      const { user, system } = process.cpuUsage(before)
      usedUs += user + system
      return results
    },
  }
}

async function bareResponder(
  run: Run,
  key: SigningKey,
  loadOf: () => Load,
): Promise<Side<boolean>> {
  const at = await freeAddress(HOST)
  const pem = createPublicKey(key.privateKey).export({ type: 'spki', format: 'pem' })
  const args = [RESPONDER, at.host, String(at.port), Buffer.from(pem).toString('base64')]
  const program = run.rig.start(process.execPath, args)
  await program.until(() => isBound(at, 'udp'))
  return {
    cpuUs: () => cpuUs(program),
    async work() {
      const answers = await placeCalls(run.rig, hostPort(at), loadOf())
      return answers.map(({ isRejected }) => !isRejected)
    },
  }
}

/** Links the node with the callers' home, and gives the key that the home signs with. */
async function federate(run: Run, node: BenchNode): Promise<SigningKey> {
  const home = await BenchNode.start(run, HOME)
  const ca = await createAuthority({ dir: join(run.rig.dir, 'ca'), name: 'Benchmark' })
  const admit = async (member: BenchNode, peers: string[]) => {
    const request = readFileSync(join(member.dir, 'request.csr'), 'utf8')
    const { pem, serial } = await ca.issue(request, { class: 'membership' })
    await member.api('POST', '/v1/join', { certificate: pem, peers })
    return serial
  }
  const kid = await admit(home, [])
  await admit(node, [home.endpoints.p2p])
  for (let tries = 0; !(await node.api('GET', '/v1/peers')).peers[0]?.connected; tries++) {
    if (tries === 300) throw new Error('the two nodes did not link')
    await sleep(100)
  }
  return { kid, privateKey: (await readKeys(new NodeFolder(home.dir))).signing }
}
