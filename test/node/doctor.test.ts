import { once } from 'node:events'
import { appendFileSync, chmodSync, readFileSync, utimesSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { explainFailure } from '../../cli/output.js'
import { diagnose } from '../../node/doctor.js'
import { DAY_MS } from '../../protocol/time.js'
import { commandIn } from '../support/command.js'
import { ANY_PORT, federation, loneNode, TestNode } from '../support/nodes.js'
import { movableClock, scratch } from '../support/scratch.js'

const FREE = {
  http: { listen: ANY_PORT },
  sip: { listen: ANY_PORT, outboundListen: ANY_PORT },
  p2p: { listen: ANY_PORT },
}

/** Each fault and warning as a line, but for those that the machine itself may earn. */
async function troubles(dir: string, options = {}) {
  const { findings } = await diagnose(dir, { explain: explainFailure, ...options })
  return findings
    .filter(({ level, message }) => level !== 'advice' && !/not synchronised|MB free/.test(message))
    .map(({ area, level, message }) => `${area} ${level}: ${message}`)
}

async function silentServer() {
  const server = createServer((socket) => socket.unref()).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  return `127.0.0.1:${server.address().port}`
}

test('a sound node has no trouble, running or stopped', async () => {
  const node = await loneNode({ settings: FREE })
  expect(await troubles(node.dir)).toEqual([])
  expect(await diagnose(node.dir, { explain: explainFailure })).toMatchObject({
    running: true,
    unchecked: [],
  })
  await node.stop()
  expect(await troubles(node.dir)).toEqual([])
})

test('everything that is broken in a folder is named at once, with its cure', async () => {
  const node = await loneNode({ settings: FREE })
  await node.stop()
  const file = (name: string) => join(node.dir, name)
  appendFileSync(file('vouchline.yaml'), 'calls: {keepDays: many}\nlog: {level: loud}\n')
  writeFileSync(file('admin.token'), 'short')
  writeFileSync(file('node.key'), readFileSync(file('node.key')).subarray(0, 100))
  chmodSync(file('node.key'), 0o644)
  utimesSync(file('node.key'), new Date(), new Date(Date.now() + DAY_MS))
  writeFileSync(file('store/CURRENT'), 'rubbish')
  expect(await troubles(node.dir)).toEqual([
    expect.stringMatching(/^settings fault: .* line \d+: calls.keepDays/),
    expect.stringMatching(/^settings fault: .* line \d+: log.level/),
    expect.stringMatching(/^files fault: .*admin.token must hold/),
    expect.stringMatching(/^certificates fault: .*node.key/),
    expect.stringMatching(/^files warning: .*chmod go-rwx .*node.key$/),
    expect.stringMatching(/^clock warning: .*set the clock/),
    expect.stringMatching(/^store fault: cannot open .*vouchline restore/),
  ])
  expect(await troubles(scratch())).toEqual([expect.stringContaining('"vouchline init"')])
})

test('a taken port, and settings that cannot be meant, are found before a start', async () => {
  const sip = { ...FREE.sip, listen: await silentServer(), proxies: ['192.0.2.1'] }
  const node = await new TestNode({ settings: { ...FREE, sip } }).init()
  expect(await troubles(node.dir)).toEqual([
    expect.stringMatching(/^settings warning: sip.proxies names other machines/),
    expect.stringMatching(/^ports fault: sip.listen: .* the port is in use/),
  ])
})

test('a node that does not answer is a fault, not a wait', async () => {
  const node = await loneNode({ settings: FREE })
  const endpoints = { ...node.endpoints, http: `http://${await silentServer()}` }
  writeFileSync(join(node.dir, 'endpoints.json'), JSON.stringify(endpoints))
  expect(await troubles(node.dir, { patienceMs: 100 })).toEqual([
    expect.stringMatching(/^ports fault: .* no answer/),
  ])
})

test('a lost peer and an expiring certificate need attention, and scripts can tell', async () => {
  const clock = movableClock()
  const { a, b } = await federation('ab', () => ({ settings: FREE, options: { now: clock.now } }))
  // Asked from this process, doctor would let go of the store's lock, which the command relies on.
  const inPeers = async () =>
    (await b.api('GET', '/v1/diagnosis')).findings.filter(({ area }) => area === 'peers')
  expect(await inPeers()).toEqual([])
  await a.stop()
  await expect.poll(inPeers).toContainEqual(expect.objectContaining({ level: 'fault' }))
  clock.advance(350 * DAY_MS)

  const { attempt } = commandIn(scratch())
  const [doctor, status] = [
    await attempt('doctor --dir', b.dir),
    await attempt('status --check --dir', b.dir),
  ]
  expect(doctor).toMatchObject({
    code: 2,
    out: expect.stringMatching(/peers +FAULT +no link to a.example/),
  })
  expect(status).toMatchObject({ code: 2, err: expect.stringContaining('run "vouchline renew"') })
  expect(status.out).toMatch(/links +0\n +last 24 hours +0 in/)

  await b.stop()
  expect(await troubles(b.dir)).toEqual([
    expect.stringMatching(/^peers warning: \/ip4\/127.* cannot be reached \(ECONNREFUSED/),
  ])
  expect((await attempt('status --check --dir', b.dir)).code).toBe(3)
})
