import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { stringify } from 'yaml'
import { createAuthority } from '../../../certs/authority.js'
import { type Serving, serve } from '../../../node/serve.js'
import { initNode } from '../../../node/setup/init.js'

const FREE = '127.0.0.1:0'

/** A CA and real nodes on loopback. It needs no test runner, so scripts can use it too. */
export async function openSite(name: string) {
  const root = await mkdtemp(join(tmpdir(), 'vouchline-console-'))
  const ca = await createAuthority({ dir: join(root, 'ca'), name })
  const running = new Set<Serving>()

  async function startNode(domain: string, range: string, settings = {}, now = Date.now) {
    const dir = join(root, domain)
    const base = { domain, numbers: [range], country: 'US' }
    const request = await initNode({ dir, ...base })
    const patient = { screening: { deadlineMs: 5000 } }
    await writeFile(join(dir, 'vouchline.yaml'), stringify({ ...base, ...patient, ...settings }))
    const ports = { http: FREE, sip: FREE, sipOutbound: FREE, p2p: FREE }
    const serving = await serve({ dir, ...ports, logLevel: 'silent', now })
    running.add(serving)
    const url = serving.endpoints().http
    const token = (await readFile(join(dir, 'admin.token'), 'utf8')).trim()

    async function api(method: string, path: string, body?: unknown) {
      const response = await fetch(url + path, {
        method,
        headers: { authorization: `Bearer ${token}` },
        body: typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body),
      })
      if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`)
      return response.json()
    }
    return {
      ...{ url, token, api, serving, services: serving.services },
      async join(terms, peers: Serving[] = []) {
        const { pem } = await ca.issue(request.pem, terms)
        const addresses = peers.map((peer) => peer.endpoints().p2p)
        await api('POST', '/v1/join', { certificate: pem, peers: addresses })
      },
      async stop() {
        running.delete(serving)
        await serving.stop()
      },
    }
  }

  async function close() {
    await Promise.all([...running].map((serving) => serving.stop()))
    await rm(root, { recursive: true, force: true })
  }
  return { startNode, close }
}

export async function until(holds: () => Promise<boolean>) {
  for (let tries = 0; !(await holds()); tries++) {
    if (tries === 1200) throw new Error('the federation did not settle in time')
    await sleep(25)
  }
}
