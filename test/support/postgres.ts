/**
 * A real PostgreSQL server for tests, in a scratch folder and on a free loopback port. It needs the
 * server's programs (Debian: postgresql), so only the interop project uses it and `npm test` does
 * not. They are looked for in PG_BIN, then in /usr/lib/postgresql/VERSION/bin, then on the PATH.
 * PostgreSQL refuses to run as root, so under root it runs as the user "postgres".
 *
 *   const server = postgresForFile()
 *   test('…', async () => loneNode({ options: { store: await server.database() } }))
 */
import { execFile, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import pg from 'pg'
import { afterAll, beforeAll } from 'vitest'
import { freePort } from './dnsmasq.js'

/** Nothing else contains it, so a test can search any output for it. */
export const PASSWORD = 'sesame-4f9c2'
const DEBIAN = '/usr/lib/postgresql'

function program(name: string) {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => +b - +a) : []
  const folders = [process.env.PG_BIN ?? [], versions.map((each) => join(DEBIAN, each, 'bin'))]
  const paths = folders.flat().map((folder) => join(folder, name))
  return paths.find((path) => existsSync(path)) ?? name
}

function account() {
  if (process.getuid?.() !== 0) return {}
  const id = (flag: string) => Number(execFileSync('id', [flag, 'postgres']))
  return { uid: id('-u'), gid: id('-g') }
}

function childrenOf(parent: number) {
  const isChild = (pid: string) => {
    try {
      return readFileSync(`/proc/${pid}/status`, 'utf8').includes(`\nPPid:\t${parent}\n`)
    } catch {
      return false
    }
  }
  return readdirSync('/proc').filter(isChild).map(Number)
}

export class PostgresServer {
  #dir = ''
  #port = 0
  #child?: ReturnType<typeof spawn>
  #frozen: number[] = []
  #databases = 0

  /** With `isSynced`, it waits for the disk as a real one does. Benchmarks want that. */
  constructor(private readonly isSynced = false) {}

  async create() {
    this.#dir = mkdtempSync(join(tmpdir(), 'vouchline-postgres-'))
    this.#port = await freePort()
    const { uid, gid } = account()
    if (uid !== undefined) chownSync(this.#dir, uid, gid)
    await writeFile(join(this.#dir, 'password'), PASSWORD, { mode: 0o644 })
    const flags = '-D data -U vouchline -A scram-sha-256 --pwfile password -E UTF8 --locale C -N'
    await this.run('initdb', ...flags.split(' '))
    return this.start()
  }

  /** Runs one of the server's programs, such as pg_dump, in its folder. */
  run(name: string, ...args: string[]) {
    return promisify(execFile)(program(name), args, { cwd: this.#dir, ...account() })
  }

  async start() {
    if (this.#child) return this
    const settings = {
      listen_addresses: '127.0.0.1',
      port: this.#port,
      unix_socket_directories: '',
      ...(this.isSynced ? {} : { fsync: 'off', shared_buffers: '16MB' }),
    }
    const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`])
    const child = spawn(program('postgres'), ['-D', 'data', ...flags], {
      cwd: this.#dir,
      stdio: ['ignore', 'ignore', 'pipe'],
      ...account(),
    })
    this.#child = child
    let log = ''
    child.stderr.on('data', (chunk) => {
      log = (log + chunk).slice(-2000)
    })
    for (;;) {
      if (await this.query(this.url('postgres'), 'SELECT 1').catch(() => undefined)) return this
      if (child.exitCode !== null) throw new Error(`PostgreSQL ended: ${log}`)
      await sleep(25)
    }
  }

  /** SIGINT is an orderly stop, and SIGQUIT is like a crash. */
  async stop(signal: 'SIGINT' | 'SIGQUIT' = 'SIGINT') {
    this.thaw()
    const child = this.#child
    this.#child = undefined
    if (child?.kill(signal)) await once(child, 'exit')
  }

  /** The server and its sessions stand still, with their sockets open. */
  freeze() {
    const pid = this.#child.pid
    process.kill(pid, 'SIGSTOP')
    this.#frozen = [...childrenOf(pid), pid]
    for (const each of this.#frozen) process.kill(each, 'SIGSTOP')
  }

  thaw() {
    for (const pid of this.#frozen.splice(0)) process.kill(pid, 'SIGCONT')
  }

  async remove() {
    await this.stop('SIGQUIT')
    rmSync(this.#dir, { recursive: true, force: true })
  }

  url(database: string) {
    return `postgres://vouchline:${PASSWORD}@127.0.0.1:${this.#port}/${database}`
  }

  /** The URL of a new, empty database. */
  async database(options = '') {
    const name = `test${++this.#databases}`
    await this.query(this.url('postgres'), `CREATE DATABASE ${name} ${options}`)
    return this.url(name)
  }

  async query(url: string, sql: string) {
    const client = new pg.Client(url).on('error', () => undefined)
    try {
      await client.connect()
      return [await client.query(sql)].flat().at(-1).rows
    } finally {
      await client.end()
    }
  }
}

/** A server that runs while the tests of this file do. */
export function postgresForFile() {
  const server = new PostgresServer()
  beforeAll(async () => void (await server.create()))
  afterAll(() => server.remove())
  return server
}
