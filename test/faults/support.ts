import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { onTestFinished } from 'vitest'
import { FREE_PORTS, MAIN } from '../support/command.js'
import { TestNode } from '../support/nodes.js'

export interface Launch {
  /** Node's own flags. */
  flags?: string[]
  env?: Record<string, string>
  /** A descriptor for standard error. */
  logTo?: number
}

/** A node in a process of its own, started by the command and driven like any other test node. */
export class ProcessNode extends TestNode {
  child: ReturnType<typeof spawn> | undefined
  log = ''
  #endpoints
  #exited: Promise<unknown> | undefined

  constructor(spec = {}, dir?: string) {
    super(spec)
    if (dir) Object.assign(this, { dir })
    onTestFinished(() => this.stop('SIGKILL'))
  }

  /** As it printed them, since a full disk has no room for endpoints.json. */
  override get endpoints() {
    return this.#endpoints
  }

  override async start({ flags = [], env, logTo }: Launch = {}) {
    const args = [...flags, MAIN, 'serve', '--dir', this.dir, '--json', ...FREE_PORTS]
    const child = spawn(process.execPath, args, {
      stdio: ['ignore', 'pipe', logTo ?? 'pipe'],
      env: { ...process.env, ...env },
    })
    this.child = child
    this.#exited = once(child, 'close')
    child.stderr?.on('data', (chunk) => {
      this.log += chunk
    })
    const failed = this.#exited.then(() => Promise.reject(new Error(`serve ended: ${this.log}`)))
    const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), failed])
    this.#endpoints = JSON.parse(line)
    return this
  }

  override async stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.child?.kill(signal)
    await this.#exited
  }

  async readiness() {
    return (await this.http('GET', '/readyz')).status
  }

  async entries(owner: string, list: string): Promise<string[]> {
    return (await this.api('GET', `/v1/exports/${owner}/${list}`)).split('\n').filter(Boolean)
  }
}
