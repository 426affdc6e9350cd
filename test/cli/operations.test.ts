import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { Level } from 'level'
import { expect, onTestFinished, test } from 'vitest'
import { NodeClient } from '../../node/client.js'
import { commandIn, MAIN, run } from '../support/command.js'
import { TestNode } from '../support/nodes.js'
import { scratch } from '../support/scratch.js'
import { sipRequest, tcpClient, udpClient } from '../support/sip.js'

test('the process reloads on SIGHUP, and answers the calls under way at SIGTERM', async () => {
  // A resolver that never answers keeps each call waiting until its deadline.
  const resolver = createSocket('udp4')
  onTestFinished(() => void resolver.close())
  await once(resolver.bind(0, '127.0.0.1'), 'listening')
  const asked = new Set()
  resolver.on(
    'message',
    (query) => query.includes('198') && asked.add(query.subarray(12).toString()),
  )
  const dns = { resolvers: `127.0.0.1:${resolver.address().port}`, blockLists: 'bl.example' }
  const node = await new TestNode({ settings: { dns } }).init()
  const { child, endpoints, stop, log } = await commandIn(node.dir).serve('.')

  node.configure({ dns, sip: { passStatus: 200 } })
  child.kill('SIGHUP')
  await expect.poll(log).toMatch(/sip.passStatus.*settings not reloaded/)
  node.configure({ dns, sip: { passStatus: 404 }, screening: { deadlineMs: 1200 } })
  child.kill('SIGHUP')
  await expect.poll(log).toMatch(/"applied":\["sip.passStatus".*settings reloaded/)

  const clients = [await udpClient(endpoints.sip), await tcpClient(endpoints.sip)]
  const bySip = clients.map((client, index) =>
    client.ask(sipRequest({ headers: { 'Vouchline-Source': `198.51.100.${index + 1}` } })),
  )
  const byHttp = node.screen({ from: '+13035550143', source: '198.51.100.3' })
  await expect.poll(() => asked.size, { interval: 5 }).toBe(3)
  const stopped = stop('SIGTERM')
  expect((await Promise.all(bySip)).map(({ status }) => status)).toEqual([404, 404])
  expect(await byHttp).toMatchObject({ action: 'allow' })
  expect(await stopped).toBe(0)
  expect(existsSync(join(node.dir, 'endpoints.json'))).toBe(false)
  await node.start()
  expect((await node.api('GET', '/v1/calls')).calls).toHaveLength(3)
  expect((await node.api('GET', '/v1/audit')).entries).toMatchObject([{ who: { role: 'process' } }])
})

test('an operator backs up, restores, erases a person and reads the audit log', async () => {
  const node = await (await new TestNode().init()).start()
  await node.list('bob', 'allow', '+13035550142')
  const { attempt, ok, json } = commandIn(dirname(node.dir))
  expect(await ok('backup --dir node b.tgz')).toMatch(/^Wrote b.tgz: 4 files and \d+ records/)
  expect(await ok('restore --dir copy b.tgz')).toMatch(/^Restored b.example as of/)
  const { data } = await json('person export --dir copy bob')
  expect(data.lists.allow).toMatchObject([{ entry: '+13035550142' }])
  expect((await attempt('person erase --dir copy bob')).err).toContain('add --yes')
  expect(await ok('person erase --dir copy bob --yes')).toContain('The store no longer names it')
  const shown = await ok('audit --dir copy')
  expect(shown).toMatch(/admin \S+ +Erase one person's data\n/)
  expect(shown).not.toContain('bob')
})

test("the CA's passphrase comes from a file or the environment, or is missed in words", async () => {
  const cwd = scratch()
  const { attempt, ok } = commandIn(cwd)
  writeFileSync(join(cwd, 'phrase'), '\ufeffopen sesame\r\n')
  await ok('ca init --dir CA --name Test --passphrase-file phrase')
  expect(readFileSync(join(cwd, 'CA/ca.key'), 'utf8')).toContain('ENCRYPTED')
  expect((await attempt('ca crl --dir CA')).err).toMatch(/no terminal .* --passphrase-file/)
  const env = { ...process.env, VOUCHLINE_CA_PASSPHRASE: 'open sesame' }
  const { out } = await run(process.execPath, [MAIN, 'ca', 'crl', '--dir', 'CA'], { cwd, env })
  expect(out).toContain('list 2')
})

test('a store from a newer version is refused in the same words on every way in', async () => {
  const node = await new TestNode().init()
  const change = async (work) => {
    const db = new Level(join(node.dir, 'store'))
    return work(db).finally(() => db.close())
  }
  await change((db) => db.put('format', '2'))
  const words = /store has format 2, which a newer Vouchline wrote; upgrade/
  await expect(node.start()).rejects.toThrow(words)
  await expect(NodeClient.open(node.dir)).rejects.toThrow(words)
  // As a crash of the newer version leaves it.
  writeFileSync(join(node.dir, 'endpoints.json'), '{"http": "http://127.0.0.1:1"}')
  const { code, err } = await commandIn(node.dir).attempt('backup --dir . b.tgz')
  expect([code, err]).toEqual([1, expect.stringMatching(words)])
  expect(await change((db) => db.iterator().all())).toEqual([['format', '2']])
})
