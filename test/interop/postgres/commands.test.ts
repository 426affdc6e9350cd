import { appendFileSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { restoreBackup } from '../../../node/care/backup/restore.js'
import { NodeClient } from '../../../node/client.js'
import { diagnose } from '../../../node/doctor.js'
import { initNode } from '../../../node/setup/init.js'
import { moveStore } from '../../../node/setup/open-store.js'
import { commandIn, FREE_PORTS } from '../../support/command.js'
import { PASSWORD, postgresForFile } from '../../support/postgres.js'
import { scratch } from '../../support/scratch.js'

const server = postgresForFile()
const SPAMMER = '+13035550142'

/** What a command does, without the second that starting one takes. */
async function ask(dir: string, method: 'PUT' | 'DELETE', path: string) {
  const client = await NodeClient.open(dir)
  await client.request(method, path, { body: {} }).finally(client.close)
}

async function setUp() {
  const cwd = scratch()
  const dir = join(cwd, 'A')
  await initNode({ dir, domain: 'a.example', numbers: ['+1202555'] })
  const url = await server.database()
  const keys = async () =>
    (await server.query(url, 'SELECT key FROM vouchline_rows')).map(({ key }) => key)
  return { cwd, dir, url, keys, ...commandIn(cwd) }
}

test('SIGKILL loses nothing acknowledged, and commands find the database that only a flag named', async () => {
  const { cwd, dir, url, keys, serve, ok } = await setUp()
  const node = await serve('A', [...FREE_PORTS, '--store', url])
  const client = await NodeClient.open(dir)
  const acknowledged: string[] = []
  const write = async (writer: number) => {
    for (let count = 0; ; count++) {
      const entry = `+1303555${writer}${100 + count}`
      await client.request('PUT', `/v1/lists/domain/block/${entry}`, { body: {} })
      if (acknowledged.push(entry) === 40) await node.stop('SIGKILL')
    }
  }
  await Promise.allSettled([1, 2, 3, 4].map(write))
  expect(acknowledged.length).toBeGreaterThanOrEqual(40)
  expect(node.log()).not.toContain(PASSWORD)
  expect(statSync(join(cwd, 'A/store.url')).mode & 0o777).toBe(0o600)

  // As if the machine's disk had gone with the process.
  rmSync(join(cwd, 'A/store'), { recursive: true })
  rmSync(join(cwd, 'A/endpoints.json'))
  const listed = await ok('list export --dir A --owner domain --list block')
  expect(listed.split('\n')).toEqual(expect.arrayContaining(acknowledged))
  await ask(dir, 'PUT', `/v1/lists/domain/block/${SPAMMER}`)
  expect(await keys()).toContain(`list-entries!domain block ${SPAMMER}`)

  rmSync(join(cwd, 'A/store.url'))
  await expect(NodeClient.open(dir)).rejects.toThrow(/copy of a PostgreSQL database/)
})

test('with the setting, a node moves, replays, erases, is backed up and restored, and keeps its password', async () => {
  const { cwd, dir, url, keys, ok, json } = await setUp()
  const [person, settings] = ['+12025550100', join(cwd, 'A/vouchline.yaml')]
  for (const owner of ['domain', person])
    await ask(dir, 'PUT', `/v1/lists/${owner}/block/${SPAMMER}`)
  appendFileSync(settings, `# store: ${url}-old\nstore: ${url}\n`)
  const said = [
    await ok('store move --dir A'),
    JSON.stringify(await diagnose(dir, { explain: String })),
  ]
  expect(said[0]).toMatch(/^Moved \d+ records to postgres:\/\/127.0.0.1/)
  expect(said[1]).toMatch(/vouchline.yaml can be read by every user/)
  expect(said[1]).not.toContain('"area":"store","level":"fault"')

  writeFileSync(
    join(cwd, 'calls.csv'),
    `time,caller,callee\n2026-03-01T10:00:00Z,${SPAMMER},${person}\n`,
  )
  expect(await json('replay --dir A calls.csv')).toMatchObject({ action: 'reject' })
  expect((await keys()).join()).toContain(person)
  await ask(dir, 'DELETE', `/v1/people/${person}`)
  expect((await keys()).join()).not.toContain(person)

  await ok('backup --dir A a.tar.gz')
  said.push(gunzipSync(readFileSync(join(cwd, 'a.tar.gz'))).toString())
  expect(said.join()).not.toContain(PASSWORD)
  const { warnings } = await restoreBackup({ dir, file: join(cwd, 'a.tar.gz'), force: true })
  expect(warnings.join()).toMatch(/store move/)
  const other = await server.database()
  await moveStore(dir, other)
  const entries = await server.query(other, "SELECT key FROM vouchline_rows WHERE key ~ '^list-e'")
  expect(entries).toEqual([{ key: `list-entries!domain block ${SPAMMER}` }])
})
