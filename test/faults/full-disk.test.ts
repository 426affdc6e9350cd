import { execFileSync, spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import {
  appendFileSync,
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
} from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { commandIn } from '../support/command.js'
import { authority } from '../support/nodes.js'
import { scratch } from '../support/scratch.js'
import { sipRequest, udpClient } from '../support/sip.js'
import { ProcessNode } from './support.js'

const SPAMMER = '+19005550199'

/** A disk of 4 MB. Undefined for a user who may not mount one. */
function smallDisk() {
  const dir = scratch()
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', dir]).status !== 0) return
  onTestFinished(() => void execFileSync('umount', ['--lazy', dir]))
  const filler = join(dir, 'filler')
  return {
    dir,
    fill: () => expect(() => appendFileSync(filler, Buffer.alloc(5e6))).toThrow('ENOSPC'),
    clear: () => rmSync(filler),
  }
}

/** Adds long entries until one is refused, as the last block of a file has some room left. */
async function writeUntilRefused(node: ProcessNode, kept: string[]) {
  for (let count = 0; count < 500; count++) {
    const entry = `+1303${2_000_000 + kept.length}`
    const note = randomBytes(200).toString('hex')
    const reply = await node.http('PUT', `/v1/lists/domain/block/${entry}`, { note })
    if (reply.status >= 300) return reply
    kept.push(entry)
  }
  throw new Error('every write was acknowledged')
}

/** More than the 32 kB of a block in LevelDB's log, after whose end a torn record spoils the rest. */
async function writeMore(node: ProcessNode, kept: string[]) {
  for (let count = 0; count < 60; count++) {
    const entry = `+1415${2_000_000 + kept.length}`
    await node.list('domain', 'block', entry, { note: randomBytes(200).toString('hex') })
    kept.push(entry)
  }
}

async function expectScreeningWithoutWrites(node: ProcessNode, kept: string[]) {
  expect(await writeUntilRefused(node, kept)).toMatchObject({
    status: 503,
    body: { detail: expect.stringContaining('nothing was changed') },
  })
  expect(await node.readiness()).toBe(503)
  expect(await node.metric('store_writable')).toBe(0)
  const proxy = await udpClient(node.endpoints.sip)
  expect((await proxy.ask(sipRequest())).status).toBe(302)
  expect(await node.screen({ from: '+16465550142' })).toMatchObject({ action: 'allow' })
  expect(await node.screen({ from: SPAMMER })).toMatchObject({ action: 'reject' })
  expect(await node.entries('domain', 'block')).toEqual(kept.toSorted())
}

async function expectRecovery(node: ProcessNode, kept: string[]) {
  await expect.poll(() => node.readiness()).toBe(200)
  await writeMore(node, kept)
}

async function expectAllAfterKill(node: ProcessNode, kept: string[]) {
  await node.stop('SIGKILL')
  await node.start()
  expect(await node.entries('domain', 'block')).toEqual(kept.toSorted())
  expect(existsSync(join(node.dir, 'store', 'DROPPED'))).toBe(false)
}

test('a node screens on a full disk, starts on one, and recovers each time', async ({ skip }) => {
  const disk = smallDisk()
  if (!disk) return skip('this user may not mount a tmpfs')
  const logFile = join(disk.dir, 'log')
  const logTo = openSync(logFile, 'a')
  onTestFinished(() => closeSync(logTo))
  const temporary = scratch()
  const settings = { log: { level: 'debug' } }
  const node = await new ProcessNode({ settings }, join(disk.dir, 'node')).init()
  await node.start({ logTo })
  await node.join(await authority())
  await node.list('domain', 'block', SPAMMER)
  const kept = [SPAMMER]

  disk.fill()
  await expectScreeningWithoutWrites(node, kept)
  const proxy = await udpClient(node.endpoints.sip)
  for (let line = 0; line < 60; line++) {
    expect((await proxy.ask(sipRequest({ headers: { From: undefined } }))).status).toBe(400)
  }
  await node.api('POST', '/v1/outbound', { from: node.number(7), to: '911' })
  await writeUntilRefused(node, kept)
  expect(await node.screen({ from: SPAMMER, to: node.number(7) })).toMatchObject({
    action: 'allow',
  })
  disk.clear()
  await expectRecovery(node, kept)
  await proxy.ask(sipRequest({ headers: { From: undefined } }))
  const lastLine = readFileSync(logFile, 'utf8').trim().split('\n').at(-1)
  expect(JSON.parse(lastLine).msg).toBe('malformed SIP message')

  await node.stop('SIGKILL')
  rmSync(join(node.dir, 'endpoints.json'))
  disk.fill()
  const command = commandIn(temporary)
  expect(await command.json('backup b.tgz --dir', node.dir)).toMatchObject({ domain: node.domain })
  rmSync(join(temporary, 'b.tgz'))
  disk.fill()
  await node.start({ logTo, env: { TMPDIR: temporary } })
  expect(await node.readiness()).toBe(503)
  await expectScreeningWithoutWrites(node, kept)
  disk.clear()
  await expectRecovery(node, kept)
  await expect.poll(() => existsSync(join(node.dir, 'endpoints.json'))).toBe(true)
  expect(readdirSync(temporary)).toEqual([])
  await expectAllAfterKill(node, kept)
}, 120_000)

test('a limit on the size of files is borne like a full disk', async ({ skip }) => {
  if (spawnSync('prlimit', ['--version']).status !== 0) return skip('prlimit is not installed')
  const node = await (await new ProcessNode().init()).start()
  const limit = (bytes) => execFileSync('prlimit', [`--pid=${node.child.pid}`, `--fsize=${bytes}:`])
  await node.list('domain', 'block', SPAMMER)
  const kept = [SPAMMER]
  limit(20_000)
  await expectScreeningWithoutWrites(node, kept)
  limit('unlimited')
  await expectRecovery(node, kept)
  expect(node.log).toMatch(/cannot be written.*can be written again/s)
  await expectAllAfterKill(node, kept)
})
