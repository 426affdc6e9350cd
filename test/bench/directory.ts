/**
 * What each member adds to every node, in one process with the Level store: the time to take in
 * and to load its certificate, address and totals, and their memory and disk. Run with
 * `npm run bench:directory`.
 */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { initNode } from '../../node/index.js'
import { sum } from '../../node/runtime/sum.js'
import { openServices, type Services } from '../../node/services.js'
import { NodeFolder } from '../../node/setup/folder.js'
import { parseSettings } from '../../node/setup/settings-file.js'
import { NODE_ADDRESS } from '../../protocol/node-address.js'
import { RATING, WANTED_TOTALS } from '../../protocol/rating.js'
import { lifetimeFrom, signTokenSync } from '../../protocol/signed.js'
import { DAY_MS, toSeconds } from '../../protocol/time.js'
import { certify, EPOCH_MS } from '../simulation/federation/founding.js'
import { seeded } from '../simulation/random.js'
import { compactedBytes } from './federation-member.js'

const MEMBERS = 1000
const RATINGS_EACH = 10
/** How many other domains each member has had wanted calls from. */
const TOTALS = 100

const random = seeded(1)
const bytes = (length) => Buffer.from(Array.from({ length }, () => random.below(256)))
const identities = await certify(MEMBERS, bytes)
const [own] = identities
const root = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))
const folder = new NodeFolder(join(root, 'node'))

function signed(format, { domain, certificate, signing }, claims) {
  const key = { kid: certificate.serial, privateKey: signing }
  const lifetime = lifetimeFrom(EPOCH_MS, DAY_MS)
  return signTokenSync(format, { ...lifetime, iss: domain, seq: EPOCH_MS, ...claims }, key)
}

const wanted = () =>
  Array.from({ length: TOTALS }, () => [random.pick(identities).domain, random.below(50)])
const rating = () => ({
  id: bytes(16).toString('base64url'),
  spam: { caller: `+1303${5e6 + random.below(5e6)}`, at: toSeconds(EPOCH_MS) },
})
const address = { addrs: ['/ip4/192.0.2.1/tcp/4470'] }
const STEPS = {
  'certificate and address': identities.map((each) => [
    ['c', each.certificate.der.toString('base64')],
    ['a', signed(NODE_ADDRESS, each, address)],
  ]),
  [`totals for ${TOTALS} domains`]: identities.map((each) => [
    ['t', signed(WANTED_TOTALS, each, { wanted: wanted() })],
  ]),
  rating: Array.from({ length: MEMBERS * RATINGS_EACH }, (_, index) => [
    ['r', signed(RATING, identities[index % MEMBERS], rating())],
  ]),
}

async function cpuMsOf(work: () => unknown) {
  const before = process.cpuUsage()
  await work()
  const { user, system } = process.cpuUsage(before)
  return (user + system) / 1000
}

/** Opens the node without starting it, so that it dials nobody. */
async function withNode(work: (services) => unknown) {
  const settings = parseSettings(`domain: ${own.domain}`, '')
  let services: Services
  const startMs = await cpuMsOf(async () => {
    services = await openServices(folder, settings, { now: () => EPOCH_MS })
  })
  gc()
  const { heapUsed, external } = process.memoryUsage()
  const workMs = await cpuMsOf(() => work(services))
  await services.stop()
  return { startMs, workMs, memory: heapUsed + external, disk: await compactedBytes(folder.dir) }
}

try {
  await initNode({ dir: folder.dir, domain: own.domain })
  for (const [file, text] of Object.entries(own.files)) writeFileSync(folder.path(file), text)
  console.log(`${MEMBERS} members, ${cpus()[0].model}, Node ${process.version}; times are CPU`)
  await withNode(() => undefined)
  let before = await withNode(() => undefined)
  for (const [name, groups] of Object.entries(STEPS)) {
    const { workMs } = await withNode(async ({ federation, store }) => {
      for (const [letter, body] of groups.flat()) await federation.replica.accept(letter, body)
      await store.commit()
    })
    const after = await withNode(() => undefined)
    const each = (what, digits) => ((after[what] - before[what]) / groups.length).toFixed(digits)
    console.log(
      `${name}: ${sum(groups[0].map(([, body]) => body.length))} bytes, ` +
        `${(workMs / groups.length).toFixed(2)} ms to take in, ${each('startMs', 3)} ms at a start, ` +
        `${each('memory', 0)} bytes of heap, ${each('disk', 0)} on disk`,
    )
    before = after
  }
  const { workMs } = await withNode(({ reputation }) => {
    for (const { domain } of identities) reputation.assessor.domain(domain, EPOCH_MS)
  })
  console.log(`a domain's standing: ${(workMs / MEMBERS).toFixed(2)} ms`)
} finally {
  rmSync(root, { recursive: true, force: true })
}
