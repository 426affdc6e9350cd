import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { onTestFinished } from 'vitest'

/** It has no upstream, reads none of the machine's files, and answers for .example alone. */
const ISOLATED = [
  '--no-daemon',
  '--conf-file=/dev/null',
  '--no-resolv',
  '--no-hosts',
  '--bind-interfaces',
  '--listen-address=127.0.0.1',
  '--local=/example/',
  '--log-facility=-',
]

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}

/** A real dnsmasq on a free loopback port. `records` are its options, without their dashes. */
export async function dnsmasq(records: string[]) {
  const port = await freePort()
  const options = [...ISOLATED, `--port=${port}`, ...records.map((record) => `--${record}`)]
  const child = spawn('dnsmasq', options, { env: { PATH: `${process.env.PATH}:/usr/sbin` } })
  const closed = new Promise((resolve) => child.on('close', resolve))
  async function kill() {
    child.kill('SIGKILL')
    await closed
  }
  onTestFinished(kill)
  let log = ''
  await new Promise<void>((resolve, reject) => {
    child.on('error', (cause) => reject(new Error('install dnsmasq-base', { cause })))
    child.on('exit', () => reject(new Error(`dnsmasq ended: ${log}`)))
    child.stderr.on('data', (chunk) => {
      log += chunk
      if (log.includes('started')) resolve()
    })
  })
  return {
    address: `127.0.0.1:${port}`,
    freeze: () => child.kill('SIGSTOP'),
    kill,
  }
}
