import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createAuthority, initNode } from '../../../node/index.js'
import { serve } from '../../../node/serve.js'
import { scratchPath } from '../scratch.js'

const ANY_PORT = '127.0.0.1:0'
const faults: Error[] = []

async function nowhere(): Promise<never> {
  faults.push(new Error('the node tried to reach a host that the input named'))
  throw faults.at(-1)
}

const dir = scratchPath('node')
await initNode({ dir, domain: 'b.example', numbers: ['+1202555'], country: 'US' })

/** A real node on loopback, with no peers, no DNS and no downloads. */
export const node = await serve({
  dir,
  ...{ http: ANY_PORT, sip: ANY_PORT, sipOutbound: ANY_PORT, p2p: ANY_PORT },
  ...{ lookup: nowhere, resolve: nowhere, fetch: nowhere },
  logLevel: 'silent',
  variables: {},
})
// A node lets a call through whatever goes wrong inside, so only its log shows a crash.
node.services.env.log.error = (details, message) => {
  faults.push(details?.err ?? new Error(message ?? details))
}

/** Throws what the node has logged as an error since the last time. */
export function expectNoFault() {
  const [fault] = faults.splice(0)
  if (fault) throw fault
}

export const TOKEN = readFileSync(join(dir, 'admin.token'), 'utf8').trim()

export async function http(method: string, path: string, body?: string | Buffer, type?: string) {
  const response = await fetch(node.endpoints().http + path, {
    method,
    headers: { authorization: `Bearer ${TOKEN}`, 'content-type': type ?? 'application/json' },
    body,
    redirect: 'manual',
  })
  const text = await response.text()
  expectNoFault()
  if (response.status >= 500) throw new Error(`${response.status}: ${text}`)
  return { status: response.status, text }
}

const ca = await createAuthority({ dir: scratchPath('ca'), name: 'Fuzz' })
const request = readFileSync(join(dir, 'request.csr'), 'utf8')
const { pem } = await ca.issue(request, { class: 'admission', roles: ['assertion-provider'] })
await http('POST', '/v1/join', JSON.stringify({ certificate: pem }))
