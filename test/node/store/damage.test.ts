import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { describeVerdict } from '../../../cli/described-call.js'
import { explainFailure } from '../../../cli/output.js'
import { saveBackup } from '../../../node/care/backup/save.js'
import { NodeClient } from '../../../node/client.js'
import { diagnose } from '../../../node/doctor.js'
import { openLevelStore } from '../../../node/store/level-store.js'
import { loneNode } from '../../support/nodes.js'
import { scratch } from '../../support/scratch.js'

/** A stopped node whose records are in a data file, or else still in the write log. */
async function stoppedNode({ isCompacted = true } = {}) {
  const node = await loneNode()
  await node.stop()
  const path = join(node.dir, 'store')
  const store = await openLevelStore(path, () => undefined)
  for (let key = 0; key < 3000; key++) store.table('filler').put(`${key}`, [key, key ** 2])
  if (isCompacted) await store.purge()
  await store.close()
  const change = (ending: string, how) => {
    const file = join(
      path,
      readdirSync(path).find((name) => name.endsWith(ending)),
    )
    writeFileSync(file, how(readFileSync(file)))
  }
  return { dir: node.dir, path, change }
}

async function asking(dir: string, ask) {
  const client = await NodeClient.open(dir)
  return ask(client).finally(() => client.close())
}

async function told(dir: string, area: string, explain = explainFailure) {
  const { findings } = await diagnose(dir, { explain })
  return findings
    .filter((each) => each.area === area && !/MB free/.test(each.message))
    .map(({ level, message }) => `${level}: ${message}`)
}

test('a store without CURRENT is refused, and is whole once that is back', async () => {
  const { dir, path } = await stoppedNode()
  const data = () =>
    readdirSync(path)
      .filter((name) => !name.startsWith('LOG'))
      .map((name) => [name, readFileSync(join(path, name), 'hex')])
  const current = readFileSync(join(path, 'CURRENT'))
  rmSync(join(path, 'CURRENT'))
  const before = data()
  await expect(NodeClient.open(dir)).rejects.toThrow('CURRENT is missing')
  expect(await told(dir, 'store')).toEqual([expect.stringMatching(/^fault.*CURRENT is missing/)])
  expect(data()).toEqual(before)
  writeFileSync(join(path, 'CURRENT'), current)
  const store = await openLevelStore(path, () => undefined)
  expect(store.table('filler').get('7')).toEqual([7, 49])
  await store.close()
})

test.each([
  ['garbled', (bytes) => bytes.fill(0xff, bytes.length >> 1, (bytes.length >> 1) + 8)],
  ['cut off', (bytes) => bytes.subarray(0, bytes.length >> 1)],
])('a data file that is %s is blamed on the store, with the cure', async (_, how) => {
  const { dir, change } = await stoppedNode()
  change('.ldb', how)
  const named = /store.* is damaged.*vouchline restore/
  expect(await told(dir, 'store')).toEqual([expect.stringMatching(named)])
  const folder = scratch()
  const save = (client) => saveBackup(join(folder, 'b'), () => client.download('/v1/backup'))
  await expect(asking(dir, save)).rejects.toThrow(named)
  expect(readdirSync(folder)).toEqual([])
  const pipe = async (client) => buffer(await client.download('/v1/backup'))
  await expect(asking(dir, pipe)).rejects.toThrow(named)
})

test('writes lost from the write log are told of until the note is deleted', async () => {
  const { dir, path, change } = await stoppedNode({ isCompacted: false })
  change('.log', (bytes) => bytes.fill(0xff, 100, 101))
  await asking(dir, async () => undefined)
  expect(await told(dir, 'store')).toEqual([expect.stringMatching(/^warning.*were lost/)])
  rmSync(join(path, 'DROPPED'))
  expect(await told(dir, 'store')).toEqual([])
})

test('a stopped node ignores broken endpoints, and names no address that it lacks', async () => {
  const { dir } = await stoppedNode()
  for (const text of ['', '{"http":', '[]', '\0\0\0']) {
    writeFileSync(join(dir, 'endpoints.json'), text)
    expect(await asking(dir, async ({ endpoints }) => endpoints)).toBeUndefined()
  }
  const verdict = await asking(dir, async (client) => {
    const body = { on: 'inbound', when: 'true', then: 'challenge' }
    await client.request('PUT', '/v1/rules/domain/all', { body })
    return client.request('POST', '/v1/check', {
      body: { from: '+13035550142', to: '+12025550000' },
    })
  })
  expect(describeVerdict(verdict).join('\n')).toMatch(/sent to +the audio challenge, once/)
})

test('a missing key is called missing, and a stack trace is one fault', async () => {
  const { dir, change } = await stoppedNode()
  rmSync(join(dir, 'node.key'))
  expect(await told(dir, 'certificates')).toEqual([expect.stringContaining('key: it is missing')])
  change('.ldb', (bytes) => bytes.fill(0xff, bytes.length >> 1, (bytes.length >> 1) + 8))
  expect(await told(dir, 'store', (error) => error.stack)).toHaveLength(1)
})
