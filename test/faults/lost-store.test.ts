import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { Level } from 'level'
import { expect, test } from 'vitest'
import { saveBackup } from '../../node/care/backup/save.js'
import { NodeClient } from '../../node/client.js'
import { loneNode } from '../support/nodes.js'
import { scratch } from '../support/scratch.js'

async function backUp(dir: string, file: string, options = {}) {
  const client = await NodeClient.open(dir)
  return saveBackup(file, () => client.download('/v1/backup'), options).finally(client.close)
}

test('the backup of a store that was deleted is not replaced by that of a new one', async () => {
  const node = await loneNode()
  const file = join(scratch(), 'b.tgz')
  await node.list('domain', 'block', '+1900*')
  await node.stop()
  await backUp(node.dir, file)
  await backUp(node.dir, file)
  const good = readFileSync(file)

  await node.start()
  rmSync(join(node.dir, 'store'), { recursive: true })
  await expect(backUp(node.dir, file)).rejects.toThrow(/store is missing.*GET \/v1\/backup/)
  await expect(node.list('domain', 'block', '+1901*')).rejects.toThrow(/^503/)
  expect((await node.http('GET', '/readyz')).status).toBe(503)
  expect(await node.screen({ from: '+19005550199' })).toMatchObject({ action: 'reject' })
  expect((await node.http('GET', '/v1/backup')).status).toBe(200)

  await node.stop()
  await expect(backUp(node.dir, file)).rejects.toThrow(/may be lost.*an empty one.*--force/)
  await node.start()
  await node.list('domain', 'block', '+1901*')
  await node.stop()
  await expect(backUp(node.dir, file)).rejects.toThrow(/may be lost.*another.*--force/)
  expect(readFileSync(file)).toEqual(good)
  await backUp(node.dir, file, { force: true })
  await backUp(node.dir, file)
})

test('an HTTP error about a damaged store names no file', async () => {
  const node = await loneNode()
  const token = await node.tokenFor(node.number())
  await node.stop()
  const db = new Level(join(node.dir, 'store'))
  await db.put(`list-entries!${node.number()} block +1900*`, '{"garbled')
  await db.close()
  await node.start()
  const reply = await node.http('GET', `/v1/lists/${node.number()}/block`, undefined, { token })
  expect(reply).toMatchObject({ status: 503, body: { detail: expect.stringMatching(/damaged/) } })
  expect(reply.body.detail).not.toContain(node.dir)
})
