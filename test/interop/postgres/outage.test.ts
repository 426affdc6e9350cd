import pg from 'pg'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { lock } from '../../../node/store/postgres/rows.js'
import { Session } from '../../../node/store/postgres/session.js'
import { loneNode } from '../../support/nodes.js'
import { PASSWORD, postgresForFile } from '../../support/postgres.js'
import { place, watched } from './support.js'

const server = postgresForFile()
afterEach(async () => {
  server.thaw()
  await server.start()
})

const [SPAMMER, FRIEND, LATE] = ['+13035550142', '+13035550143', '+13035550144']
const block = (node, entry) => node.http('PUT', `/v1/lists/domain/block/${entry}`, {})
const readiness = async (node) => (await node.http('GET', '/readyz')).status
const actionFor = async (node, from) => (await node.screen({ from })).action

test('a node screens, refuses writes and starts while its database is stopped, and then recovers', async () => {
  const url = await server.database()
  const node = await loneNode({ options: { store: url } })
  await block(node, SPAMMER)
  await server.stop('SIGQUIT')
  await expect.poll(() => readiness(node)).toBe(503)
  expect(await block(node, FRIEND)).toMatchObject({
    status: 503,
    body: { detail: expect.stringContaining('nothing was changed') },
  })
  const { id } = await node.screen({ from: FRIEND })

  await node.restart()
  expect([await actionFor(node, SPAMMER), await actionFor(node, FRIEND)]).toEqual([
    'reject',
    'allow',
  ])
  expect(await readiness(node)).toBe(503)
  const told = JSON.stringify(await node.api('GET', '/v1/diagnosis'))
  expect(told).toContain('ECONNREFUSED')
  expect(told).not.toContain(PASSWORD)

  await server.start()
  await expect.poll(() => readiness(node)).toBe(200)
  expect((await block(node, LATE)).status).toBeLessThan(300)
  const keysOf = (where) => server.query(url, `SELECT key FROM vouchline_rows WHERE ${where}`)
  await expect.poll(() => keysOf(`value LIKE '%${id}%'`)).not.toEqual([])
  expect(await keysOf(`key = 'list-entries!domain block ${FRIEND}'`)).toEqual([])
})

test('calls never wait for a frozen database, and a write gives up on it', async () => {
  const node = await loneNode({ options: { store: await server.database() } })
  await block(node, SPAMMER)
  server.freeze()
  let hasFailed = false
  const writing = block(node, FRIEND).finally(() => {
    hasFailed = true
  })
  expect([await actionFor(node, SPAMMER), await actionFor(node, LATE), hasFailed]).toEqual([
    'reject',
    'allow',
    false,
  ])
  expect([(await writing).status, await readiness(node)]).toEqual([503, 503])
  server.thaw()
  await expect.poll(() => readiness(node)).toBe(200)
  expect(await actionFor(node, FRIEND)).toBe('allow')
})

test("what nobody waited for outlasts an outage, but yields to another process's write", async () => {
  const url = await server.database()
  const [a, b] = [await watched(place(url)), await watched(place(url))]
  await a.put({ gone: 1 })
  await server.stop()
  await expect.poll(() => a.store.fault).toBeDefined()
  for (let key = 0; key < 4500; key++) a.store.table('many').put(`${key}`, key)
  a.table.put('both', 'a')
  a.table.delete('gone')
  expect(await a.rows()).toEqual({ both: 'a' })
  await expect(a.store.update(() => a.table.put('never', 1))).rejects.toThrow(/nothing was/)
  a.store.table('local-notes').put('mine', 1)
  await a.store.commit()
  expect([a.store.isCurrent, await a.store.catchUp(20_000)]).toEqual([false, false])
  await a.store.close()

  await server.start()
  await expect.poll(() => b.store.fault).toBeUndefined()
  await b.put({ both: 'b' })
  const again = await watched(a)
  await expect.poll(() => again.store.isCurrent).toBe(true)
  await b.store.catchUp(20_000)
  expect([await again.rows(), await b.rows()]).toEqual([{ both: 'b' }, { both: 'b' }])
  expect(b.store.table('many').get('4499')).toBe(4499)
})

test('a commit whose answer is lost says so, and its write then shows', async () => {
  const a = await watched(place(await server.database()))
  const { query } = Session.prototype
  const spy = vi.spyOn(Session.prototype, 'query').mockImplementation(async function (...given) {
    const rows = await query.apply(this, given)
    if (given[0].includes('NOTIFY')) throw new Error('Connection terminated unexpectedly')
    return rows
  })
  onTestFinished(() => spy.mockRestore())
  await expect(a.put({ x: 1 })).rejects.toThrow(/may or may not be stored/)
  await expect.poll(() => a.table.get('x')).toBe(1)

  // Coming back, a write of our own is not taken for another process's, which would win.
  await expect.poll(() => a.store.fault).toBeUndefined()
  a.table.put('x', 2)
  await a.rows()
  a.table.put('x', 3)
  await a.rows()
  spy.mockRestore()
  await expect.poll(() => a.store.isCurrent).toBe(true)
  expect(await a.rows()).toEqual({ x: 3 })
})

test('a process that freezes in a write keeps the others out for seconds only', async () => {
  async function idle(url: string) {
    const session = await new Session(url).open()
    onTestFinished(() => session.close())
    await lock(session)
  }
  async function reading(url: string) {
    const client = new pg.Client(url).on('error', () => undefined)
    onTestFinished(() => void client.connection.stream.destroy())
    await client.connect()
    await client.query('BEGIN; SELECT FROM vouchline_head FOR UPDATE')
    client.connection.stream.pause()
    client.query("SELECT repeat('x', 1000000) FROM generate_series(1, 500)").catch(() => undefined)
  }
  const outlast = async (freeze) => {
    const url = await server.database()
    const a = await watched(place(url))
    await freeze(url)
    await a.put({ x: 1 })
    return server.query(url, 'SELECT key FROM vouchline_rows')
  }
  expect(await Promise.all([idle, reading].map(outlast))).toEqual([
    [{ key: 't!x' }],
    [{ key: 't!x' }],
  ])
})
