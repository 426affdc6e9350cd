import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test as base } from 'vitest'
import { stringify } from 'yaml'
import { serve } from '../../../node/serve.js'
import { initNode } from '../../../node/setup/init.js'
import { CHALLENGE_ALL } from '../../support/challenged.js'
import { tone, wavOf } from '../../support/hearing.js'
import { ANY_PORT } from '../../support/nodes.js'
import { Phone } from '../../support/phone.js'

/** In place of the long prompts, so that calls take less time. */
export const BEEPS = {
  greeting: 700,
  code: 800,
  sum: 900,
  wrong: 1000,
  goodbye: 1100,
  unreachable: 1200,
}

/** Unlike a TestNode it belongs to no test, so tests that run at once can share it. */
export async function challengingNode(challenge = {}, more = {}, beeps: object = BEEPS) {
  const dir = mkdtempSync(join(tmpdir(), 'vouchline-'))
  const home = { domain: 'b.example', numbers: ['+1202555'] }
  await initNode({ dir, ...home })
  mkdirSync(join(dir, 'own'))
  for (const [name, hertz] of Object.entries(beeps))
    writeFileSync(join(dir, 'own', `${name}.wav`), wavOf(tone(hertz, 0.1)))
  const settings = { ...home, ...CHALLENGE_ALL, screening: { deadlineMs: 5000 }, ...more }
  writeFileSync(
    join(dir, 'vouchline.yaml'),
    stringify({ ...settings, challenge: { prompts: 'own', ...challenge } }),
  )
  const ports = { http: ANY_PORT, sip: ANY_PORT, sipOutbound: ANY_PORT, p2p: ANY_PORT }
  const serving = await serve({ dir, ...ports, logLevel: process.env.LOG ? 'debug' : 'silent' })
  const { http, sip, challenge: door } = serving.endpoints()
  const authorization = `Bearer ${readFileSync(join(dir, 'admin.token'), 'utf8').trim()}`

  async function api(method: string, path: string, body?: unknown) {
    const headers = { authorization, 'content-type': 'application/json' }
    const response = await fetch(http + path, { method, headers, body: JSON.stringify(body) })
    if (!response.ok) throw new Error(await response.text())
    return response.json()
  }
  return {
    sip,
    door,
    api,
    record: (id: string) => api('GET', `/v1/calls/${id}`),
    outcome: (id: string) => serving.services.callLog.get(id).outcome,
    async stop() {
      await serving.stop()
      rmSync(dir, { recursive: true, force: true })
    },
  }
}

export type ChallengingNode = Awaited<ReturnType<typeof challengingNode>>

/** Gives each test its phone, and ways to get more phones and a node of its own. */
export const test = base.extend<{
  newPhone: (transport?: 'TCP') => Promise<Phone>
  phone: Phone
  newNode: typeof challengingNode
}>({
  newPhone: ({ onTestFinished }, use) =>
    use(async (transport) => {
      const phone = await new Phone(transport).open()
      onTestFinished(() => phone.close())
      return phone
    }),
  phone: async ({ newPhone }, use) => use(await newPhone()),
  newNode: ({ onTestFinished }, use) =>
    use(async (...settings) => {
      const node = await challengingNode(...settings)
      onTestFinished(() => node.stop())
      return node
    }),
})

export async function isFree(port: number) {
  const socket = createSocket('udp4')
  try {
    await once(socket.bind(port, '127.0.0.1'), 'listening')
    return true
  } catch {
    return false
  } finally {
    socket.close()
  }
}
