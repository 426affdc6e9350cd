import { appendFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Conduct } from '../../../node/federation/overlay/conduct.js'
import { createAuthority, initNode } from '../../../node/index.js'
import { serve } from '../../../node/serve.js'
import { scratchPath } from '../scratch.js'

const ANY_PORT = '127.0.0.1:0'
const faults: Error[] = []
const ca = await createAuthority({ dir: scratchPath('ca'), name: 'Fuzz' })

async function nowhere(): Promise<never> {
  faults.push(new Error('the node tried to reach a host that the input named'))
  throw faults.at(-1)
}

/** Throws what a node has logged as an error since the last time. */
export function expectNoFault() {
  const [fault] = faults.splice(0)
  if (fault) throw fault
}

/** A real member on loopback, with no DNS and no downloads. */
export async function member(domain: string, range: string, peers: string[], settings = {}) {
  const dir = scratchPath(domain)
  const fileOf = (name: string) => readFileSync(join(dir, name), 'utf8').trim()
  await initNode({ dir, domain, numbers: [range], country: 'US' })
  for (const [name, value] of Object.entries(settings))
    appendFileSync(join(dir, 'vouchline.yaml'), `\n${name}: ${JSON.stringify(value)}\n`)
  const serving = await serve({
    dir,
    ...{ http: ANY_PORT, sip: ANY_PORT, sipOutbound: ANY_PORT, p2p: ANY_PORT },
    ...{ lookup: nowhere, resolve: nowhere, fetch: nowhere },
    logLevel: 'silent',
    variables: {},
  })
  const { env, federation } = serving.services
  // A node lets a call through whatever goes wrong inside, so only its log shows a crash.
  env.log.error = (details, message) => {
    faults.push(details?.err ?? new Error(message ?? details))
  }
  // Otherwise the first bad message would get all later ones ignored.
  federation.peers.conductOf = () => new Conduct()
  const token = fileOf('admin.token')

  async function http(method: string, path: string, body?: string, type = 'application/json') {
    const headers = { authorization: `Bearer ${token}`, 'content-type': type }
    const response = await fetch(serving.endpoints().http + path, { method, headers, body })
    const text = await response.text()
    expectNoFault()
    if (response.status >= 500) throw new Error(`${response.status}: ${text}`)
    return { status: response.status, text }
  }

  const terms = { class: 'admission', roles: ['assertion-provider'] } as const
  const { pem } = await ca.issue(fileOf('request.csr'), terms)
  await http('POST', '/v1/join', JSON.stringify({ certificate: pem, peers }))
  return { ...serving, token, http }
}

export const node = await member('b.example', '+1202555', [])
export const peer = await member('a.example', '+1303555', [node.endpoints().p2p])

/** The peer's link to the node. */
export async function link() {
  for (let tries = 0; tries < 2000; tries++) {
    const open = peer.services.federation.peers.all().find((each) => each.link.isOpen)
    if (open) return open.link
    await sleep(10)
  }
  throw new Error('the two members did not link')
}
await link()
