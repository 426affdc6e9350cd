import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, vi } from 'vitest'
import { parseDocument } from 'yaml'
import { commandIn, FREE_PORTS, MAIN } from '../../support/command.js'
import { PATIENCE, type Rig } from './processes.js'

export type NodeProcess = Awaited<ReturnType<typeof startNode>>

/** The built command, serving a new folder. */
export async function startNode(
  rig: Rig,
  domain: string,
  prefix: string,
  sipSettings = {},
  more = {},
) {
  await commandIn(rig.dir).ok(`init --dir ${domain} --domain ${domain} --numbers ${prefix}`)
  const path = join(rig.dir, domain, 'vouchline.yaml')
  const settings = parseDocument(readFileSync(path, 'utf8')).toJS()
  // A busy test machine must not turn a verified call into a late one.
  const changes = { screening: { deadlineMs: 5000 }, sip: sipSettings, ...more }
  writeFileSync(path, JSON.stringify({ ...settings, ...changes }))

  const serving = rig.start(process.execPath, [
    MAIN,
    'serve',
    '--dir',
    domain,
    '--json',
    ...FREE_PORTS,
  ])
  const ready = () => /^\{"http".*\}$/m.exec(serving.output())?.[0]
  await serving.until(() => ready() !== undefined)
  const endpoints = JSON.parse(ready() ?? '')
  const adminToken = readFileSync(join(rig.dir, domain, 'admin.token'), 'utf8').trim()

  async function api(method: string, route: string, body?: unknown) {
    const headers = { authorization: `Bearer ${adminToken}`, 'content-type': 'application/json' }
    const response = await fetch(endpoints.http + route, {
      method,
      headers,
      body: JSON.stringify(body),
    })
    if (!response.ok) throw new Error(`${method} ${route}: ${await response.text()}`)
    return response.json()
  }
  const { token } = await api('POST', '/v1/tokens', { role: 'proxy' })

  return {
    domain,
    prefix,
    endpoints,
    proxyToken: token as string,
    signal: serving.signal,
    stop: serving.stop,
    api,
    block: (owner: string, entry: string) =>
      api('PUT', `/v1/lists/${encodeURIComponent(owner)}/block/${encodeURIComponent(entry)}`, {}),
    /** The logged calls of one caller or callee, newest first. */
    calls: async (party: { from: string } | { to: string }) =>
      (await api('GET', `/v1/calls?${new URLSearchParams(party)}`)).calls,
  }
}

/** Makes a CA, has both nodes join its federation, and waits for their link. */
export async function federate(rig: Rig, a: NodeProcess, b: NodeProcess) {
  const { ok } = commandIn(rig.dir)
  await ok('ca init --dir ca --name Interop')
  for (const { domain } of [a, b]) {
    await ok(`ca issue --dir ca ${domain}/request.csr --class membership --out ${domain}.pem`)
  }
  await ok(`join --dir ${a.domain} ${a.domain}.pem`)
  await ok(`join --dir ${b.domain} ${b.domain}.pem --peer ${a.endpoints.p2p}`)
  await vi.waitFor(async () => {
    for (const node of [a, b]) {
      expect((await node.api('GET', '/v1/peers')).peers).toMatchObject([{ connected: true }])
    }
  }, PATIENCE)
}
