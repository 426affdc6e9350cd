import { expect } from 'vitest'
import { cable } from '../../support/cable.js'
import { allLinked, authority, member, type NodeSpec, type TestNode } from '../../support/nodes.js'
import type { PostgresServer } from '../../support/postgres.js'
import { movableClock } from '../../support/scratch.js'

export const STRANGER = '+13035550142'

export const processesAt = async (node: TestNode) =>
  (await node.api('GET', '/v1/processes')).processes

/** Two processes of a.example on one database. The second reaches it by a cable that can be cut. */
export async function twoProcesses(server: PostgresServer, { settings, options }: NodeSpec = {}) {
  const store = await server.database()
  const url = new URL(store)
  const port = Number(url.port)
  const wire = await cable(() => port)
  url.port = `${wire.port}`
  const one = await member('a', { settings, options: { ...options, store } })
  const two = await member('a', { settings, options: { ...options, store: url.href } })
  for (const node of [one, two]) await expect.poll(() => processesAt(node)).toHaveLength(2)
  return { one, two, both: [one, two], store, wire }
}

/** The same, certified and linked with b.example. Only the first process is told of a peer. */
export async function federated(server: PostgresServer, settings = {}) {
  const clock = movableClock()
  const spec = { settings, options: { now: clock.now } }
  const [ca, pair, b] = [
    await authority(),
    await twoProcesses(server, spec),
    await member('b', spec),
  ]
  await b.join(ca)
  const serials = [(await pair.one.join(ca, [b])).serial, (await pair.two.join(ca)).serial]
  for (const node of pair.both) await allLinked([node, b])
  const linked = async () =>
    (await b.api('GET', '/v1/domains/a.example')).nodes.filter((each) => each.connectedSince)
  await expect.poll(linked).toHaveLength(2)

  /** Waits until every node has the record. */
  async function publish(node: TestNode, request: object) {
    await node.api('PUT', '/v1/domain', request)
    for (const each of [...pair.both, b]) {
      const seen = async () => (await each.api('GET', `/v1/domains/${node.domain}`)).record
      await expect.poll(seen).toMatchObject(request)
    }
  }
  return { ...pair, b, ca, clock, spec, serials, publish }
}

/** By a real call, which unlike other requests never waits for the database. */
export const actionAt = (node: TestNode, call: object) => async () =>
  (await node.screen({ from: STRANGER, ...call })).action
