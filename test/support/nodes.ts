import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { stringify } from 'yaml'
import { type Authority, createAuthority } from '../../certs/authority.js'
import { type Serving, serve } from '../../node/serve.js'
import { initNode } from '../../node/setup/init.js'
import type { DomainClass } from '../../protocol/domain.js'
import { scratch } from './scratch.js'

export const ANY_PORT = '127.0.0.1:0'

export interface NodeSpec {
  domain?: string
  numbers?: string[]
  country?: string
  class?: DomainClass
  /** Merged into vouchline.yaml. */
  settings?: Record<string, unknown>
  /** Passed to `serve`: a clock, a resolver, listen addresses. */
  options?: Record<string, unknown>
}

/** A real node in this process, on free loopback ports, driven through its HTTP API. */
export class TestNode {
  serving?: Serving
  readonly dir = join(scratch(), 'node')
  readonly domain: string
  readonly numbers: string[]
  #calls = 0

  constructor(readonly spec: NodeSpec = {}) {
    this.domain = spec.domain ?? 'b.example'
    this.numbers = spec.numbers ?? ['+1202555']
    onTestFinished(() => this.stop())
  }

  get services() {
    if (!this.serving) throw new Error(`${this.domain} is stopped`)
    return this.serving.services
  }

  get endpoints() {
    return JSON.parse(readFileSync(join(this.dir, 'endpoints.json'), 'utf8'))
  }

  get token() {
    return readFileSync(join(this.dir, 'admin.token'), 'utf8').trim()
  }

  get request() {
    return readFileSync(join(this.dir, 'request.csr'), 'utf8')
  }

  /** The nth number of this domain. */
  number(n = 0) {
    return `${this.numbers[0]}${String(n).padStart(4, '0')}`
  }

  async init() {
    await initNode({ dir: this.dir, domain: this.domain, numbers: this.numbers })
    this.configure(this.spec.settings)
    return this
  }

  configure(settings = {}) {
    const { domain, numbers } = this
    // A busy test machine must not turn a verified call into a late one.
    const base = {
      domain,
      numbers,
      country: this.spec.country ?? 'US',
      screening: { deadlineMs: 5000 },
    }
    writeFileSync(join(this.dir, 'vouchline.yaml'), stringify({ ...base, ...settings }))
  }

  async start(options = {}) {
    const ports = { http: ANY_PORT, sip: ANY_PORT, sipOutbound: ANY_PORT, p2p: ANY_PORT }
    const logLevel = process.env.LOG ? 'debug' : 'silent'
    this.serving = await serve({
      dir: this.dir,
      ...ports,
      logLevel,
      ...this.spec.options,
      ...options,
    })
    return this
  }

  async stop() {
    await this.serving?.stop()
    this.serving = undefined
  }

  async restart(options = {}) {
    await this.stop()
    return this.start(options)
  }

  /** Rewrites vouchline.yaml, and has the running node read it. */
  reload(settings = {}) {
    this.configure(settings)
    return this.api('POST', '/v1/reload')
  }

  /** Every row of the store, as `table key json`. */
  async rows() {
    const lines: string[] = []
    for await (const rows of this.services.store.snapshot()) {
      lines.push(...rows.map((row) => row.join(' ')))
    }
    return lines
  }

  async tokenFor(subscriber: string) {
    return (await this.api('POST', '/v1/tokens', { role: 'subscriber', subscriber })).token
  }

  async http(
    method: string,
    path: string,
    body?: unknown,
    { token = this.token, type = 'application/json' } = {},
  ) {
    const isRaw = typeof body === 'string' || Buffer.isBuffer(body)
    const response = await fetch(this.endpoints.http + path, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': type },
      body: isRaw ? body : JSON.stringify(body),
    })
    const text = await response.text()
    const isJson = response.headers.get('content-type')?.includes('json')
    return {
      status: response.status,
      headers: response.headers,
      body: isJson ? JSON.parse(text) : text,
    }
  }

  /** The body of a request that must succeed. */
  async api(method: string, path: string, body?: unknown, options = {}) {
    const response = await this.http(method, path, body, options)
    if (response.status >= 300) throw new Error(`${response.status}: ${response.body.detail}`)
    return response.body
  }

  screen(call: Record<string, unknown>) {
    return this.api('POST', '/v1/screen', {
      to: this.number(),
      callId: `call-${++this.#calls}`,
      ...call,
    })
  }

  check(call: Record<string, unknown>) {
    return this.api('POST', '/v1/check', { to: this.number(), ...call })
  }

  /** Has this node sign a call, and gives it as the far end would receive it. */
  async place(from: string, to: string) {
    const { headers } = await this.api('POST', '/v1/outbound', { from, to })
    return { from, to, headers }
  }

  list(owner: string, list: string, entry: string, details = {}) {
    return this.api(
      'PUT',
      `/v1/lists/${encodeURIComponent(owner)}/${list}/${encodeURIComponent(entry)}`,
      details,
    )
  }

  /** Screens a call and reports it as spam. Gives the verdict's id. */
  async report(call: Record<string, unknown>) {
    const { id } = await this.screen(call)
    await this.api('POST', '/v1/reports', { id, spam: true })
    return id
  }

  async connected() {
    const { peers } = await this.api('GET', '/v1/peers')
    return peers.filter((peer) => peer.connected).map((peer) => peer.domain)
  }

  /** The sum of a metric's series whose labels contain `labels`. */
  async metric(name: string, labels = '') {
    const lines = (await this.api('GET', '/metrics')).split('\n')
    return lines
      .filter((line) => line.startsWith(`vouchline_${name}`) && line.includes(labels))
      .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0)
  }

  async join(ca: Authority, peers: TestNode[] = []) {
    const issued = await ca.issue(this.request, { class: this.spec.class ?? 'admission' })
    await this.api('POST', '/v1/join', {
      certificate: issued.pem,
      peers: peers.map((peer) => peer.endpoints.p2p),
    })
    return issued
  }

  publishCrl({ crl }: { crl: { pem: string } }) {
    return this.api('PUT', '/v1/crl', crl.pem)
  }
}

export async function loneNode(spec: NodeSpec = {}) {
  return (await new TestNode(spec).init()).start()
}

export function authority(options = {}) {
  return createAuthority({ dir: join(scratch(), 'ca'), name: 'Test federation', ...options })
}

/** Member `a` is a.example with +1202551, `b` is b.example with +1202552, and so on. */
export function member(name: string, spec: NodeSpec = {}) {
  const index = name.charCodeAt(0) - 96
  return loneNode({ domain: `${name}.example`, numbers: [`+1202${550 + index}`], ...spec })
}

export async function allLinked(nodes: TestNode[]) {
  for (const node of nodes) {
    const others = nodes.filter((other) => other !== node).map((other) => other.domain)
    await expect.poll(() => node.connected()).toEqual(expect.arrayContaining(others))
  }
}

/** One member for each letter, each given only the first one's address, once all are linked. */
export async function federation(names: string, specOf: (name: string) => NodeSpec = () => ({})) {
  const ca = await authority()
  const all: TestNode[] = []
  for (const name of names) {
    const node = await member(name, specOf(name))
    await node.join(ca, all.slice(0, 1))
    all.push(node)
  }
  await allLinked(all)
  const named: Record<string, TestNode> = Object.fromEntries(
    all.map((node, index) => [names[index], node]),
  )
  return { ca, all, ...named }
}

export function reason(verdict, check: string) {
  return verdict.reasons.find((each) => each.check === check)
}
