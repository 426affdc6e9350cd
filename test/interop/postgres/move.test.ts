import { expect, onTestFinished, test, vi } from 'vitest'
import { moveStore } from '../../../node/setup/open-store.js'
import { Session } from '../../../node/store/postgres/session.js'
import { loneNode } from '../../support/nodes.js'
import { postgresForFile } from '../../support/postgres.js'
import { place } from './support.js'

const server = postgresForFile()
const FILLER = 1500

async function filledNode() {
  const node = await loneNode()
  await node.list('domain', 'block', '+13035550142')
  const table = node.services.store.table('filler')
  for (let key = 0; key < FILLER; key++) table.put(`${key}`, key)
  return node
}

const fillerIn = async (url: string) =>
  (await server.query(url, "SELECT 1 FROM vouchline_rows WHERE key LIKE 'filler!%'")).length

test('a move takes everything, once, and only from a stopped node to an empty database', async () => {
  const [url, node, other] = await Promise.all([server.database(), filledNode(), filledNode()])
  const token = await node.tokenFor(node.number())
  const { id } = await node.screen({ from: '+13035550142' })
  await expect(moveStore(node.dir, url)).rejects.toThrow(/running; stop it first/)
  const rows = await node.rows()
  await Promise.all([node.stop(), other.stop()])

  expect(await moveStore(node.dir, url)).toMatchObject({ moved: true })
  expect(await moveStore(node.dir, url)).toMatchObject({ moved: false })
  await expect(moveStore(other.dir, url)).rejects.toThrow(/already holds data of b.example/)
  expect((await other.start()).services.store.isShared).toBe(false)

  const arrived = []
  for await (const page of (await place(url).open()).snapshot()) arrived.push(...page)
  const ofUsers = (line: string) => /^(filler|list-|tokens|calls|audit)/.test(line)
  expect(arrived.map((row) => row.join(' ')).filter(ofUsers)).toEqual(rows.filter(ofUsers))

  await node.start()
  expect(node.services.store.isShared).toBe(true)
  expect((await node.http('GET', `/v1/calls/${id}`, undefined, { token })).status).toBe(200)
})

test.each([
  ['among the rows', /"filler!999"/, false],
  ['before its commit', /^\["COMMIT"/, false],
  ['after its commit', /^\["COMMIT"/, true],
])(
  'a move that is cut off %s leaves all or nothing, and can be run again',
  async (_, at, isSent) => {
    const [url, node] = await Promise.all([server.database(), filledNode()])
    await node.stop()
    const { query } = Session.prototype
    const spy = vi.spyOn(Session.prototype, 'query').mockImplementation(async function (...given) {
      if (!at.test(JSON.stringify(given))) return query.apply(this, given)
      if (isSent) await query.apply(this, given)
      throw new Error('Connection terminated unexpectedly')
    })
    onTestFinished(() => spy.mockRestore())
    await expect(moveStore(node.dir, url)).rejects.toThrow(/Connection terminated/)
    spy.mockRestore()
    if (isSent) expect(await fillerIn(url)).toBe(FILLER)
    else await expect(fillerIn(url)).rejects.toThrow(/does not exist/)
    expect(await moveStore(node.dir, url)).toMatchObject({ moved: !isSent })
    expect(await fillerIn(url)).toBe(FILLER)
  },
)
