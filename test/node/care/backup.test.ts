import { randomBytes } from 'node:crypto'
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { dirname, join } from 'node:path'
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { gunzipSync, gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { create, list } from 'tar'
import { expect, test } from 'vitest'
import { pack, unpack } from '../../../node/care/backup/archive.js'
import { streamBackup } from '../../../node/care/backup/backup.js'
import { restoreBackup } from '../../../node/care/backup/restore.js'
import { saveBackup } from '../../../node/care/backup/save.js'
import { NodeClient } from '../../../node/client.js'
import { ROOT } from '../../support/command.js'
import { authority, loneNode, TestNode } from '../../support/nodes.js'
import { scratch } from '../../support/scratch.js'
import { writeTls } from '../../support/tls.js'

async function backUp(node: TestNode, file = join(scratch(), 'backup.tar.gz'), options = {}) {
  const client = await NodeClient.open(node.dir)
  await saveBackup(file, () => client.download('/v1/backup'), options).finally(() => client.close())
  return file
}

/** The same backup, changed and then sealed again. */
async function repacked(file: string, change) {
  const entries = []
  for await (const entry of unpack(file)) entries.push(entry)
  return buffer(pack(change(entries), new Date()))
}

test('a restored node has the same rows, keys and tokens, and needs nothing of the old', async () => {
  const node = await loneNode()
  await node.join(await authority())
  const token = await node.tokenFor('bob')
  await node.list('bob', 'block', '+1900*', { note: 'Zoë "\\ \u{1f4de}' })
  await node.report({ from: '+13035550142' })
  const peerId = node.endpoints.p2p.split('/').at(-1)
  await node.stop()

  const outside = scratch()
  const { tls } = await writeTls(outside)
  const longName = `${'ü'.repeat(80)}.pem`
  for (const name of ['shaken-roots', 'voice']) mkdirSync(join(node.dir, name))
  writeFileSync(join(node.dir, 'shaken-roots', longName), 'root')
  symlinkSync(join(ROOT, 'prompts', 'code.wav'), join(node.dir, 'voice', 'code.wav'))
  node.configure({ http: { tls }, challenge: { prompts: join(node.dir, 'voice') } })
  const file = await backUp(node)
  await node.start()
  const rows = await node.rows()
  await node.stop()
  for (const dir of [outside, node.dir]) rmSync(dir, { recursive: true })

  const copy = new TestNode()
  const { moved, warnings } = await restoreBackup({ dir: copy.dir, file })
  expect(warnings).toEqual([])
  expect(moved.map(({ to }) => to)).toEqual([
    'outside/http.tls.certificate/https.pem',
    'outside/http.tls.key/https.key',
    'voice',
  ])
  await copy.start()
  const lasting = (all) => all.filter((row) => /^(list|own|token|calls|caller)/.test(row))
  expect(lasting(await copy.rows())).toEqual(lasting(rows))
  expect(copy.endpoints).toMatchObject({ http: expect.stringMatching(/^https/) })
  expect(copy.endpoints.p2p).toContain(peerId)
  expect(copy.services.federation.membership.active).toBeDefined()
  expect(copy.services.tokens.bearerOf(token)).toMatchObject({ subscriber: 'bob@b.example' })
  expect(readFileSync(join(copy.dir, 'shaken-roots', longName), 'utf8')).toBe('root')
  for (const path of [file, copy.dir, join(copy.dir, 'node.key'), join(copy.dir, moved[1].to)]) {
    expect([path, statSync(path).mode & 0o77]).toEqual([path, 0])
  }
  const names = []
  await list({ file, strict: true, onReadEntry: ({ path }) => names.push(path) })
  expect(names).toEqual(expect.arrayContaining(['files/admin.token', 'store/000001.jsonl']))
})

test('a backup of a running node is of one moment, however the store changes meanwhile', async () => {
  const node = await loneNode()
  const { store } = node.services
  const [first, filler, last] = ['a', 'm', 'z'].map((name) => store.table(name))
  const write = (value: string) => {
    for (const table of [first, last]) table.put('state', value)
    return store.commit()
  }
  for (let key = 0; key < 4000; key++) filler.put(`${key}`, randomBytes(1000).toString('base64'))
  await write('before')
  // A quarter of the way through, the first table has been read and the last has not.
  async function* changingMidway() {
    let bytes = 0
    for await (const chunk of await streamBackup(node.services)) {
      if (bytes < 1e6 && bytes + chunk.length >= 1e6) await write('after')
      bytes += chunk.length
      yield chunk
    }
  }
  const file = join(scratch(), 'backup.tar.gz')
  await saveBackup(file, async () => changingMidway())

  const copy = new TestNode()
  await restoreBackup({ dir: copy.dir, file })
  await copy.start()
  const states = (each) => ['a', 'z'].map((name) => each.services.store.table(name).get('state'))
  expect([states(copy), states(node)]).toEqual([
    ['before', 'before'],
    ['after', 'after'],
  ])
})

test('a backup that breaks off leaves the earlier one, and nothing else', async () => {
  const node = await loneNode()
  const file = await backUp(node)
  const earlier = readFileSync(file)
  const half = async () => Readable.from([earlier.subarray(0, 500)])
  await expect(saveBackup(file, half)).rejects.toThrow('cut off')
  expect([readFileSync(file), readdirSync(dirname(file))]).toEqual([earlier, ['backup.tar.gz']])
})

test('a bad backup is refused before anything is written', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', '+19005550199')
  const file = await backUp(node)
  const good = readFileSync(file)
  const home = scratch()
  const bad = join(scratch(), 'bad.tar.gz')
  const refusal = async (bytes: Buffer) => {
    writeFileSync(bad, bytes)
    const error = await restoreBackup({ dir: join(home, 'new'), file: bad }).catch((each) => each)
    expect(readdirSync(home)).toEqual([])
    return error.message.replace(`${bad}: `, '')
  }
  const adding = (name: string, text = 'x') =>
    repacked(file, (entries) => [...entries, { name, bytes: Buffer.from(text) }])
  const stating = (change) =>
    repacked(file, ([{ name, bytes }, ...rest]) => [
      { name, bytes: Buffer.from(JSON.stringify({ ...JSON.parse(bytes), ...change })) },
      ...rest,
    ])
  const tar = gunzipSync(good)
  symlinkSync(home, join(node.dir, 'link'))
  const cases = [
    [Buffer.alloc(0), /cut off/],
    [Buffer.from('domain: a.example'), /^it is no backup/],
    [gzipSync('x'.repeat(2000)), /^it is no backup/],
    [create({ cwd: node.dir, gzip: true, sync: true }, ['link']).read(), /^it is no backup/],
    [gzipSync(tar.subarray(0, -2048)), /cut off/],
    [gzipSync(Buffer.from(tar.toString('latin1').replace('0199', '0198'), 'latin1')), /checksum/],
    [await stating({ format: 2, domain: undefined }), /^a newer Vouchline .* upgrade/],
    [await stating({ storeFormat: 2 }), /^a newer Vouchline/],
    [await adding('files/../../escaped'), /has no place/],
    [await adding(`files/${home}/escaped`), /has no place/],
    [await adding('files/store/CURRENT'), /has no place/],
    [await adding('files/node.key'), /has no place/],
    [await adding('store/9.jsonl', '["a"]'), /a record cannot be read/],
    [
      await repacked(file, (all) => all.filter(({ name }) => !/node.key/.test(name))),
      /lacks node.key/,
    ],
  ]
  for (const [bytes, why] of cases) expect(await refusal(bytes)).toMatch(why)

  // The first ten bytes are gzip's own header, and the bits before its trailer may be padding.
  const offset = fc.integer({ min: 10, max: good.length - 10 })
  await fc.assert(
    fc.asyncProperty(offset, fc.boolean(), async (at, isCut) => {
      const changed = isCut
        ? good.subarray(0, at)
        : Buffer.from(good).fill(good[at] ^ 0xff, at, at + 1)
      fc.pre(isCut || !isSameInside(changed, tar))
      expect(await refusal(changed)).toMatch(/damaged|manifest/)
    }),
    { numRuns: 40 },
  )
})

function isSameInside(bytes: Buffer, tar: Buffer) {
  try {
    return gunzipSync(bytes).equals(tar)
  } catch {
    return false
  }
}

test('neither a node nor another file is overwritten unasked', async () => {
  const node = await loneNode()
  const file = await backUp(node)
  await expect(backUp(node, join(node.dir, 'node.key'))).rejects.toThrow('is not an earlier backup')
  await backUp(node, file)

  const other = await loneNode({ domain: 'c.example' })
  await other.join(await authority())
  const before = readFileSync(file)
  await expect(backUp(other, file)).rejects.toThrow('a backup of "b.example", not of c.example')
  expect(readFileSync(file)).toEqual(before)
  const forced = join(scratch(), 'copy')
  writeFileSync(forced, before)
  await backUp(other, forced, { force: true })
  expect(readFileSync(forced)).not.toEqual(before)

  const ca = scratch()
  writeFileSync(join(ca, 'ca.key'), 'key')
  await expect(restoreBackup({ dir: ca, file, force: true })).rejects.toThrow('holds a CA')
  expect(readdirSync(ca)).toEqual(['ca.key'])

  const { dir, token } = other
  await expect(restoreBackup({ dir, file })).rejects.toThrow(/already holds .* --force/)
  await expect(restoreBackup({ dir, file, force: true })).rejects.toThrow('is running; stop it')
  await other.stop()
  const { replaced } = await restoreBackup({ dir, file, force: true })
  expect(readFileSync(join(replaced, 'admin.token'), 'utf8').trim()).toBe(token)
  expect(existsSync(join(dir, 'member.pem'))).toBe(false)
  await other.start()
  expect((await other.api('GET', '/v1/me')).domain).toBe('b.example')
})
