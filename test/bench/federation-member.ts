import { once } from 'node:events'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { Level } from 'level'
import { stringify } from 'yaml'
import { initNode } from '../../node/index.js'
import { sum } from '../../node/runtime/sum.js'
import { isRunning, startServing } from './measured-node.js'

/** One member of a benchmark's federation: a `vouchline serve` process on loopback. */
export class BenchMember {
  readonly domain: string
  readonly number: string
  readonly dir: string
  endpoints
  #child
  #token: string
  #certificate: string

  constructor(root: string, index: number) {
    this.domain = `d${index}.example`
    this.number = `+1202${500 + index}0100`
    this.dir = join(root, this.domain)
  }

  async certify(ca) {
    const { dir, domain } = this
    const request = await initNode({ dir, domain, numbers: [this.number.slice(0, -4)] })
    this.#configure({})
    this.#certificate = (await ca.issue(request.pem, { class: 'admission' })).pem
  }

  async start(peers: string[]) {
    const { dir } = this
    this.#child = startServing(dir).child
    this.endpoints = JSON.parse((await once(createInterface(this.#child.stdout), 'line'))[0])
    this.#token = readFileSync(join(dir, 'admin.token'), 'utf8').trim()
    await this.api('POST', '/v1/join', { certificate: this.#certificate, peers })
  }

  async api(method: string, path: string, body?: unknown) {
    const response = await fetch(this.endpoints.http + path, {
      method,
      headers: { authorization: `Bearer ${this.#token}` },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    })
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`)
    return path === '/metrics' ? response.text() : response.json()
  }

  limitPeers(maxPeers: number) {
    this.#configure({ maxPeers })
    return this.api('POST', '/v1/reload')
  }

  /** Screens a call, and gives the means to report it. */
  async report(from: string) {
    const { id } = await this.api('POST', '/v1/screen', { from, to: this.number })
    return () => this.api('POST', '/v1/reports', { id, spam: true })
  }

  async linked(): Promise<string[]> {
    const { peers } = await this.api('GET', '/v1/peers')
    return peers.filter(({ connected }) => connected).map(({ domain }) => domain)
  }

  /** From the kernel, since a scrape of the metrics costs more than a node does at rest. */
  get cpuMs() {
    const tasks = `/proc/${this.#child.pid}/task`
    const read = (task) => readFileSync(`${tasks}/${task}/schedstat`, 'utf8').split(' ')[0]
    return sum(readdirSync(tasks).map((task) => Number(read(task)))) / 1e6
  }

  async metric(name: string) {
    const lines = (await this.api('GET', '/metrics')).split('\n')
    const series = lines.filter((line) => line.startsWith(`vouchline_${name}`))
    return sum(series.map((line) => Number(line.split(' ').at(-1))))
  }

  signal(name: 'SIGSTOP' | 'SIGCONT') {
    this.#child.kill(name)
  }

  async stop() {
    if (!this.#child || !isRunning({ child: this.#child })) return
    this.#child.kill('SIGCONT')
    this.#child.kill()
    await once(this.#child, 'exit')
  }

  #configure(p2p) {
    const own = { domain: this.domain, numbers: [this.number.slice(0, -4)] }
    // A late answer is timed, not cut off.
    const screening = { deadlineMs: 5000 }
    writeFileSync(join(this.dir, 'vouchline.yaml'), stringify({ ...own, p2p, screening }))
  }
}

/** The size of a stopped node's store, once it is compacted. */
export async function compactedBytes(dir: string) {
  const db = new Level(join(dir, 'store'))
  await db.open()
  await db.compactRange('\0', '\xff')
  const bytes = await db.approximateSize('\0', '\xff')
  await db.close()
  return bytes
}
