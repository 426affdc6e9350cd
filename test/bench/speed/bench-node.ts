import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { initNode } from '../../../node/index.js'
import { MAIN, PORTS } from '../measured-node.js'
import { cpuUs, type Program } from './programs.js'
import type { Run, Side } from './run.js'
import { type Answer, type Load, placeCalls } from './sipp-load.js'
import { DOMAIN, entryAt, NUMBERS, PER_USER_ENTRIES, subscriberAt } from './traffic.js'

const ENTRIES_PER_IMPORT = 200_000
const REQUESTS_AT_ONCE = 32
const PROBED_ENTRIES = 100
const COUNTERS = ['shed_total', 'unchecked_total', 'dropped_total', 'verdicts_total']

interface NodeSpec {
  /** Of its folder. */
  name?: string
  domain?: string
  numbers?: string
  prepare?(dir: string): void
}

/** A real `vouchline serve`, with the settings that `init` writes. */
export class BenchNode {
  #placed = 0
  #listed = 0
  readonly #countedBefore = new Map<string, number>()

  private constructor(
    private readonly run: Run,
    readonly dir: string,
    readonly program: Program,
    readonly endpoints: { http: string; sip: string; sipOutbound: string; p2p: string },
    readonly token: string,
  ) {}

  static async start(run: Run, spec: NodeSpec = {}) {
    const { name = 'node', domain = DOMAIN, numbers = NUMBERS, prepare } = spec
    const dir = join(run.rig.dir, name)
    await initNode({ dir, domain, numbers: [numbers], country: 'US' })
    prepare?.(dir)
    const args = [...run.nodeOptions, MAIN, 'serve', '--dir', dir, '--json', ...PORTS]
    const program = run.rig.start(process.execPath, args)
    const ready = () => /^\{"http".*\}$/m.exec(program.output())?.[0]
    await program.until(() => ready() !== undefined)
    run.nodes.push(program)
    const token = readFileSync(join(dir, 'admin.token'), 'utf8').trim()
    return new BenchNode(run, dir, program, JSON.parse(ready()), token)
  }

  async api(method: string, route: string, body?: unknown) {
    const isText = typeof body === 'string'
    const response = await fetch(this.endpoints.http + route, {
      method,
      headers: {
        authorization: `Bearer ${this.token}`,
        'content-type': isText ? 'text/plain' : 'application/json',
      },
      body: isText ? body : JSON.stringify(body),
    })
    if (!response.ok) throw new Error(`${method} ${route}: ${await response.text()}`)
    return route === '/metrics' ? response.text() : response.json()
  }

  /** The sum of a metric's series. */
  async metric(name: string): Promise<number> {
    const lines: string[] = (await this.api('GET', '/metrics')).split('\n')
    if (!lines.some((line) => line.startsWith(`# TYPE vouchline_${name} `)))
      throw new Error(`the node has no metric ${name}`)
    return lines
      .filter((line) => line.startsWith(`vouchline_${name}`))
      .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0)
  }

  /** Never fewer than the subscribers' own entries. Gives how many there are. */
  async fillLists(entries: number): Promise<number> {
    this.#listed = Math.max(entries, PER_USER_ENTRIES)
    const own = Array.from({ length: PER_USER_ENTRIES }, (_, index) => entryAt(index))
    await inParallel(own, ({ owner, number }) =>
      this.api('PUT', `/v1/lists/${owner}/block/${number}`, {}),
    )
    for (let first = own.length; first < entries; first += ENTRIES_PER_IMPORT) {
      const length = Math.min(ENTRIES_PER_IMPORT, entries - first)
      const file = Array.from({ length }, (_, index) => `${entryAt(first + index).number}\n`)
      const route = `/v1/lists/domain/block?name=from-${first}`
      const { imported } = await this.api('POST', route, file.join(''))
      if (imported !== length) throw new Error(`${imported} of ${length} entries were imported`)
    }
    return this.#listed
  }

  async place(load: Load): Promise<Answer[]> {
    const answers = await placeCalls(this.run.rig, this.endpoints.sip, load)
    this.#placed += answers.length
    const bare = answers.filter(({ id }) => id === undefined).length
    if (bare > 0) throw new Error(`${bare} calls were answered without a verdict`)
    return answers
  }

  /** This node as one side of a comparison. What shed calls cost is charged to the screened ones. */
  taking(loadOf: (count: number) => Load): Side<Answer> {
    return {
      cpuUs: () => cpuUs(this.program),
      begin: () => this.#leaveOutWarmUp(),
      work: async (count) => (await this.place(loadOf(count))).filter(({ isShed }) => !isShed),
    }
  }

  /** Until its code is compiled, a node on a slow machine may have to shed calls. */
  async #leaveOutWarmUp(): Promise<void> {
    for (const name of COUNTERS) this.#countedBefore.set(name, await this.metric(name))
    this.#placed = 0
    const shed = this.#countedBefore.get('shed_total')
    if (shed > 0) this.run.note(`the node shed ${shed} calls while it warmed up`)
  }

  /**
   * Fails unless the lists are in force, and every measured call was screened once and in full, but
   * for the share that may be shed.
   */
  async confirmScreening(mayShed = 0): Promise<void> {
    const rise = async (name: string) =>
      (await this.metric(name)) - (this.#countedBefore.get(name) ?? 0)
    const shed = Math.min(await rise('shed_total'), Math.floor(mayShed * this.#placed))
    if (shed > 0)
      this.run.note(`the node shed ${shed} of the measured calls, which are not counted`)
    const expected = { shed_total: shed, verdicts_total: this.#placed - shed }
    for (const name of COUNTERS) {
      const [count, counted] = [expected[name] ?? 0, await rise(name)]
      if (counted !== count)
        throw new Error(`the node's ${name} rose by ${counted}, not ${count}; is the machine busy?`)
    }
    for (let probe = 1; this.#listed > 0 && probe <= PROBED_ENTRIES; probe++) {
      const index = Math.floor((probe * this.#listed) / PROBED_ENTRIES) - 1
      const call = { from: entryAt(index).number, to: subscriberAt(index) }
      const { action, reasons } = await this.api('POST', '/v1/check', call)
      if (action !== 'reject' || !reasons.some(({ check }) => check === 'list'))
        throw new Error(`the list entry ${call.from} is not in force`)
    }
  }

  /** Finds the latest calls in the call log, holds each to `isRight`, and tells their actions. */
  async confirmLog(answers: Answer[], isRight = (_logged, _call) => true): Promise<string> {
    const unseen = new Map(answers.map(({ id, call }) => [id, call]))
    const actions = new Map<string, number>()
    for (let before = ''; unseen.size > 0; ) {
      const { calls, next } = await this.api('GET', `/v1/calls?limit=1000${before}`)
      for (const logged of calls.filter(({ id }) => unseen.has(id))) {
        const isWhole = !logged.reasons.some(({ detail }) => detail.startsWith('not checked'))
        const call = unseen.get(logged.id)
        const isLetIn = call.isBlocked && logged.action !== 'reject'
        if (!isWhole || isLetIn || !isRight(logged, call))
          throw new Error(`a call was not screened as it should be: ${JSON.stringify(logged)}`)
        unseen.delete(logged.id)
        actions.set(logged.action, (actions.get(logged.action) ?? 0) + 1)
      }
      if (!next && unseen.size > 0) throw new Error(`${unseen.size} calls are not in the call log`)
      before = `&before=${next}`
    }
    return [...actions].map(([action, count]) => `${count} ${action}`).join(', ')
  }
}

/** Durable writes share a disk sync only if they are under way together. */
export async function inParallel<T>(items: T[], work: (item: T) => Promise<unknown>) {
  const queue = items.values()
  const worker = async () => {
    for (const item of queue) await work(item)
  }
  await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, worker))
}
