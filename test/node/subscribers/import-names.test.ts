import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { loneNode } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { listed, upload } from './import-support.js'

const [A, B, C, D] = ['+13035550141', '+13035550142', '+13035550143', '+13035550144']
const undo = (node, name) => node.http('DELETE', `/v1/imports/domain/${name}`)

test('an undo leaves what was typed, and what another import holds', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', A)
  await upload(node, [A, B, C, D].map((each) => `${each};one\n`).join(''), 'name=one')
  await upload(node, `${B};two`, 'name=two')
  await node.list('domain', 'block', C, { note: 'typed later' })
  await node.restart()
  expect((await node.api('GET', '/v1/imports/domain')).imports).toMatchObject([
    { name: 'one', list: 'block', entries: 4, isComplete: true },
    { name: 'two', entries: 1 },
  ])
  expect((await undo(node, 'one')).body.removed).toBe(1)
  expect(await listed(node)).toEqual([A, `${B} # two`, `${C} # typed later`])
  await undo(node, 'two')
  expect(await listed(node)).toEqual([A, `${C} # typed later`])
  expect((await undo(node, 'two')).status).toBe(404)
})

test('a refresh follows the file with no gap, and importing again only adds', async () => {
  const node = await loneNode()
  await upload(node, `${A};old\n${B}`, 'name=feed')
  await upload(node, `${A};ignored\n${C}`, 'name=feed')
  const before = [`${A} # old`, B, C]
  const newer = `${A};new\n${D}`
  const counts = { imported: 1, duplicates: 1, removed: 2, skipped: [] }
  const dry = await upload(node, newer, 'name=feed&refresh=true&dryRun=true')
  expect(dry.body).toEqual({ ...counts, dryRun: true })
  expect((await upload(node, '', 'name=feed&refresh=true')).body.detail).toMatch(/holds no entry/)
  expect(await listed(node)).toEqual(before)

  const { lists } = node.services
  const present = new Set<boolean>()
  lists.on('changed', () => present.add(lists.has({ owner: 'domain', list: 'block' }, A)))
  expect((await upload(node, newer, 'name=feed&refresh=true')).body).toEqual(counts)
  expect([...present]).toEqual([true])
  expect(await listed(node)).toEqual([`${A} # new`, D])
})

test('an entry lasts as long as any import that holds it says', async () => {
  const clock = movableClock()
  const node = await loneNode({ options: clock })
  await upload(node, `${A} until=1d`, 'name=short')
  await upload(node, A, 'name=long')
  clock.advance(2 * DAY_MS)
  await node.services.lists.sweep()
  expect(await listed(node)).toEqual([A])
  await undo(node, 'long')
  expect(await listed(node)).toEqual([])
})

test('imports at the same time leave the list as one of them would', async () => {
  const node = await loneNode()
  const files = [1, 2, 3].map((n) =>
    Array.from({ length: 1200 }, (_, at) => `+1303${n * 1e6 + at}`),
  )
  await Promise.all(files.map((file) => upload(node, file.join('\n'), 'name=feed&refresh=true')))
  expect(files).toContainEqual(await listed(node))
})

test('a name on both lists needs its list', async () => {
  const node = await loneNode()
  await upload(node, A, 'name=a/b')
  await node.api('POST', '/v1/lists/domain/allow?name=a/b', B)
  expect((await undo(node, 'a%2Fb')).body.detail).toMatch(/pass --list/)
  expect((await undo(node, 'a%2Fb?list=allow')).body).toMatchObject({ list: 'allow', removed: 1 })
  expect(await listed(node)).toEqual([A])
})

test("a subscriber's token opens only their own imports and exports", async () => {
  const node = await loneNode()
  const { token } = await node.api('POST', '/v1/tokens', { role: 'subscriber', subscriber: 'bob' })
  for (const [owner, status] of [
    ['bob', 200],
    ['eve', 403],
    ['domain', 403],
  ]) {
    for (const [method, path, body] of [
      ['POST', `/v1/lists/${owner}/block`, A],
      ['GET', `/v1/imports/${owner}`],
      ['GET', `/v1/exports/${owner}/block`],
      ['DELETE', `/v1/imports/${owner}/upload`],
    ]) {
      expect([path, (await node.http(method, path, body, { token })).status]).toEqual([
        path,
        status,
      ])
    }
  }
})
