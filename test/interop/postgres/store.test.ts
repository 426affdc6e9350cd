import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { openLevelStore } from '../../../node/store/level-store.js'
import { Housekeeping } from '../../../node/store/postgres/housekeeping.js'
import { all, isOnDisk, secret, storeContract } from '../../node/store/contract.js'
import { PASSWORD, postgresForFile } from '../../support/postgres.js'
import { place, watched } from './support.js'

const server = postgresForFile()

async function pair() {
  const url = await server.database()
  const [a, b] = await Promise.all([watched(place(url)), watched(place(url))])
  return { url, a, b }
}

describe('with nothing but the database to restart from', () => {
  storeContract(async () => {
    const { dir, open, forget } = place(await server.database())
    return {
      dir,
      open() {
        forget()
        return open()
      },
    }
  })
})

test('two processes that start at once share one set-up, and hear of whole writes', async () => {
  const { a, b } = await pair()
  expect([...a.logged, ...b.logged].filter((line) => line.startsWith('set up'))).toHaveLength(1)
  expect(b.table.get('x')).toBeUndefined()
  await a.put({ x: 1, y: 2 })
  await expect.poll(() => b.table.get('x')).toBe(1)
  await b.put({ x: undefined })
  expect(await a.store.catchUp(20_000)).toBe(true)
  expect(a.heard).toEqual([['x', 1, undefined]])
  expect(b.heard).toEqual([
    ['x', undefined, 1],
    ['y', undefined, 2],
  ])

  const seen = new Set()
  const many = b.store.table('many', { onChange: () => seen.add(many.get('2499')) })
  for (let key = 0; key < 2500; key++) a.store.table('many').put(`${key}`, true)
  a.store.table('local-notes').put('mine', 1)
  await a.store.commit()
  await b.store.catchUp(20_000)
  expect([...seen]).toEqual([true])
  expect([a, b].map(({ store }) => store.table('local-notes').get('mine'))).toEqual([1, undefined])
})

test('no update is lost between processes, and plain writes end alike everywhere', async () => {
  const { a, b } = await pair()
  const work = async ({ store, table }, name) => {
    const tickets = []
    for (let round = 0; round < 30; round++) {
      table.update('count', (old = 0) => old + 1)
      table.put('last', `${name} ${round}`)
      const taking = store.update(() => {
        table.put('ticket', (table.get('ticket') ?? 0) + 1)
        return table.get('ticket')
      })
      table.update('count', (old = 0) => old + 1)
      tickets.push(await taking)
    }
    return tickets
  }
  const tickets = await Promise.all([work(a, 'a'), work(b, 'b')])
  await Promise.all([a.store.catchUp(20_000), b.store.catchUp(20_000)])
  expect(new Set(tickets.flat()).size).toBe(60)
  expect(await a.rows()).toMatchObject({ count: 120, ticket: 60 })
  for (const [key, value] of Object.entries(await a.rows())) expect(b.table.get(key)).toBe(value)
})

test('a purge reaches the database and every copy, also one that was stopped', async () => {
  const { url, a, b } = await pair()
  const c = await watched(place(url))
  const text = secret()
  await a.put({ 'alice@b.example': text, kept: 1 })
  for (const each of [b, c]) await each.store.catchUp(20_000)
  expect([b, c].map(({ dir }) => isOnDisk(dir, text))).toEqual([true, true])
  await c.store.close()
  a.table.delete('alice@b.example')
  await a.store.purge()
  expect(await server.query(url, 'SELECT key FROM vouchline_rows')).toEqual([{ key: 't!kept' }])
  expect(await (await watched(c)).rows()).toEqual({ kept: 1 })
  for (const { dir } of [b, c]) await expect.poll(() => isOnDisk(dir, text)).toBe(false)
})

test('old deletions are forgotten, and a copy that missed them is mended', async () => {
  const { url, a, b } = await pair()
  await a.put({ old: 1, recent: 1, changed: 1 })
  await b.store.catchUp(20_000)
  b.store.table('local-notes').put('mine', 1)
  await b.store.close()
  await a.put({ old: undefined, changed: 2 })
  await server.query(url, "UPDATE vouchline_rows SET deleted_at = now() - interval '1 day'")
  await a.put({ recent: undefined })
  await new Housekeeping(url).dropOldDeletions()
  const left = await server.query(url, 'SELECT key FROM vouchline_rows ORDER BY key')
  expect(left).toEqual([{ key: 't!changed' }, { key: 't!recent' }])
  const again = await watched(b)
  expect(await again.rows()).toEqual({ changed: 2 })
  expect(again.store.table('local-notes').get('mine')).toBe(1)
})

test('copies follow a database back to an older dump, however much it has grown since', async () => {
  const { url, a, b } = await pair()
  await a.put({ kept: 1, changed: 1 })
  await server.run('pg_dump', '-Fc', '-f', 'dump', url)
  await a.put({ changed: 2, lost: 1, kept: undefined })
  await b.store.catchUp(20_000)
  await b.store.close()

  await server.query(url, 'DROP TABLE vouchline_head, vouchline_rows, vouchline_terms')
  await expect.poll(() => a.store.fault).toMatch(/it is empty; restore it/)
  await server.run('pg_restore', '-d', url, '--section=pre-data', '--section=data', 'dump')
  await expect.poll(() => a.store.fault).toMatch(/incomplete/)
  expect(await a.rows()).toEqual({ changed: 2, lost: 1 })
  await server.run('pg_restore', '-d', url, '--section=post-data', 'dump')
  await expect.poll(() => a.store.fault).toBeUndefined()
  expect(a.heard.map(([key]) => key).sort()).toEqual(['changed', 'kept', 'lost'])

  const later = { p: 1, q: 1, r: 1, s: 1, t: 1 }
  await a.put(later)
  for (const each of [a, await watched(b)]) {
    expect(await each.rows()).toEqual({ kept: 1, changed: 1, ...later })
  }
})

test("a node's own data fills an empty database, and is set aside for one with other data", async () => {
  const url = await server.database()
  const [first, second] = [await watched(place()), await watched(place())]
  await Promise.all([first.put({ first: 1 }), second.put({ second: 1 })])
  await Promise.all([first.store.close(), second.store.close()])
  await watched(first, url)
  expect(await (await watched(second, url)).rows()).toEqual({ first: 1 })
  const aside = readdirSync(second.folder.dir).find((name) => name.startsWith('store-replaced-'))
  expect(second.logged.join()).toContain(aside)
  const saved = await openLevelStore(join(second.folder.dir, aside), () => undefined)
  expect(await all(saved.table('t').keys())).toEqual(['second'])
  await saved.close()
})

test('a command never takes a folder to another database', async () => {
  const { a } = await pair()
  await a.put({ kept: 1 })
  await a.store.close()
  await expect(a.open((await pair()).url, false)).rejects.toThrow(/not the one that this folder/)
  await expect(a.open(await server.database(), false)).rejects.toThrow(/it is empty/)
  expect(await (await watched(a)).rows()).toEqual({ kept: 1 })
})

test('a database that cannot be used is refused with its cause, and without the password', async () => {
  const { url, a, b } = await pair()
  const latin = await server.database("ENCODING 'LATIN1' TEMPLATE template0")
  const refusal = (where) => where.open().then(() => 'opened', String)
  const cases = [
    [place(url, 'c.example'), /holds b.example, not c.example/],
    [place(url.replace(PASSWORD, `${PASSWORD}x`)), /password authentication failed.*check the URL/],
    [place(server.url('absent')), /"absent" does not exist/],
    [place(latin), /encoding is LATIN1/],
  ]
  for (const [where, why] of cases) {
    const message = await refusal(where)
    expect(message).toMatch(why)
    expect(message).not.toContain(PASSWORD)
    expect(readdirSync(where.folder.dir)).toEqual(['store'])
  }
  await b.store.close()
  await server.query(url, 'UPDATE vouchline_head SET format = format + 1')
  expect(await refusal(b)).toMatch(/a newer Vouchline/)
  await expect(a.put({ x: 1 })).rejects.toThrow(/nothing was changed/)
  expect(a.store.fault).toMatch(/a newer Vouchline/)
})
