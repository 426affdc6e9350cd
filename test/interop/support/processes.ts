import { spawn } from 'node:child_process'
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pause } from '../../support/pause.js'

export const PATIENCE = { timeout: 30_000, interval: 25 }
/** Kamailio is in sbin. Nothing else is passed on, so that no HTTP proxy setting applies. */
export const ENV = { PATH: `${process.env.PATH}:/usr/sbin:/usr/local/sbin` }

export interface Address {
  host: string
  port: number
}

export const hostPort = ({ host, port }: Address) => `${host}:${port}`

/** The proxies tell parties apart by address, so each has its own, in this worker's own range. */
export const loopback = (party: number) => `127.${process.env.VITEST_POOL_ID ?? 1}.0.${party}`

/** A port that is free on both UDP and TCP. */
export async function freeAddress(host: string): Promise<Address> {
  for (let tries = 1; ; tries++) {
    const udp = createSocket('udp4')
    const tcp = createServer()
    try {
      await once(udp.bind(0, host), 'listening')
      const { port } = udp.address()
      await once(tcp.listen(port, host), 'listening')
      return { host, port }
    } catch (error) {
      if (tries === 20) throw error
    } finally {
      await Promise.all([once(udp.close(), 'close'), once(tcp.close(), 'close')])
    }
  }
}

/** Owns a folder and child processes, and ends them together. */
export class Rig {
  readonly dir = mkdtempSync(join(tmpdir(), 'vouchline-interop-'))
  readonly #stops: (() => Promise<void>)[] = []
  #isClosed = false

  /** A program that is not installed fails `until`, and so the test. */
  start(file: string, args: string[]) {
    // The other branches of a failed test run on, and nothing would end what they start.
    if (this.#isClosed) throw new Error(`${file} was started after its test had ended`)
    // In a group of its own, so that one signal reaches all of Kamailio's workers.
    const child = spawn(file, args, { cwd: this.dir, env: ENV, detached: true })
    let output = ''
    let hasEnded = false
    const note = (text: unknown) => {
      output += text
      if (process.env.LOG && file !== 'sipp') process.stderr.write(String(text))
    }
    child.stdout.on('data', note)
    child.stderr.on('data', note)
    child.on('error', note)
    const ended = new Promise<number | null>((resolve) => {
      child.on('close', (code) => {
        hasEnded = true
        resolve(code)
      })
    })
    const signal = (name: NodeJS.Signals) => {
      try {
        if (child.pid && !hasEnded) process.kill(-child.pid, name)
      } catch (error) {
        if (error.code !== 'ESRCH') throw error
      }
    }
    const stop = async () => {
      signal('SIGKILL')
      await ended
    }
    this.#stops.push(stop)

    async function until(isReady: () => boolean) {
      const endsMs = Date.now() + PATIENCE.timeout
      while (!isReady()) {
        if (hasEnded || Date.now() > endsMs) throw new Error(`${file} did not start: ${output}`)
        await pause(PATIENCE.interval)
      }
    }
    return { pid: child.pid, ended, signal, stop, until, output: () => output }
  }

  async close() {
    this.#isClosed = true
    await Promise.all(this.#stops.map((stop) => stop()))
    rmSync(this.dir, { recursive: true, force: true })
  }
}
