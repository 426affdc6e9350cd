import { HOUR_MS, MINUTE_MS } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import type { Behaviour } from '../history/behaviour/behaviour.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { PersonalData } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import type { AudioDesk } from './audio-desk.js'
import { type Answer, Consents } from './consents.js'
import { Delays } from './delays.js'
import { Puzzles } from './puzzles.js'
import { Solver } from './solver.js'
import { Stakes } from './stakes/stakes.js'

export interface StageParts {
  settings: Settings
  store: Store
  federation: Federation
  chores: Chores
  env: Environment
  audioDesk: AudioDesk
  behaviour: Behaviour
}

/** What an earlier stage has settled for this caller and callee. */
export interface StageFact {
  consent?: Answer | undefined
  /** The caller is on a delay list, and has come back after the wait. */
  hasWaited?: boolean | undefined
}

/** The ways through for a doubtful caller that need no audio. */
export class Stages implements PersonalData {
  readonly delays: Delays
  readonly puzzles: Puzzles
  readonly solver: Solver
  readonly consents: Consents
  readonly stakes: Stakes

  private constructor(readonly parts: StageParts) {
    this.delays = new Delays(parts)
    this.puzzles = new Puzzles(parts)
    this.solver = new Solver(parts.env)
    this.consents = new Consents(parts)
    this.stakes = new Stakes(parts)
  }

  static async open(parts: StageParts): Promise<Stages> {
    return new Stages(parts)
  }

  start(): void {
    const { store, chores, env } = this.parts
    // The solution of the very first puzzle may come to another process.
    if (store.isShared) this.puzzles.secret()
    this.stakes.start()
    chores.forDomain(MINUTE_MS, 'dropping used solutions', () => this.puzzles.sweep(env.now()))
    chores.sweep(HOUR_MS, 'dropping old delays, consents and stakes', async () => {
      for (const keeper of this.#keepers) await keeper.sweep(env.now())
    })
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const topics = await Promise.all(this.#keepers.map((keeper) => keeper.exportPerson(address)))
    return Object.assign({}, ...topics)
  }

  async erasePerson(address: string): Promise<number> {
    let erased = 0
    for (const keeper of this.#keepers) erased += await keeper.erasePerson(address)
    return erased
  }

  get #keepers(): (Delays | Consents | Stakes)[] {
    return [this.delays, this.consents, this.stakes]
  }
}
