import { resolve } from 'node:path'
import { formatHostPort, type HostPort, parseIp } from '../../protocol/ip.js'
import { HOUR_MS, SECOND_MS } from '../../protocol/time.js'
import type { Siblings } from '../cluster/siblings.js'
import type { CallLog } from '../history/call-log.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { PersonalData } from '../runtime/personal-data.js'
import type { NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import { FamilyCodes } from './audio-codes.js'
import { loadPrompts, type PromptSet, type Prompts } from './audio-prompts.js'
import type { AudioTest } from './audio-settings.js'
import { Tickets } from './audio-tickets.js'
import { type ChallengedCall, hasHistory } from './results.js'
import { SharedTickets } from './shared-tickets.js'

const TICKET_MS = 32 * SECOND_MS
/** A switch may ring other phones or queue the call first, and its caller must not be turned away. */
const ADMISSION_MS = HOUR_MS
/** A proxy follows a redirect at once. One that is not followed must not keep others out. */
const SEAT_MS = 5 * SECOND_MS

export interface AudioCall extends ChallengedCall {
  /** The id of the verdict. */
  id: string
  method: string
  callId: string | undefined
  /** Where the call was going, if it came as SIP. */
  requestUri: string | undefined
  /** The callee's policy drops no call, so a caller who does not pass rings with a label. */
  mustRing?: boolean | undefined
}

/** The right of one new call to ring the callee unscreened, as the rest of a challenged one. */
export interface OnwardPass {
  call: AudioCall
  hasPassed: boolean
  /** The caller has been given the token, and must not be able to lend it. */
  isHeldByCaller: boolean
  onUse?: ((callId: string | undefined) => void) | undefined
}

/** What the desk knows of the door. */
export interface OpenDoor {
  address: HostPort
  load(): { running: number; bridged: number }
}

interface DeskParts {
  folder: NodeFolder
  settings: Settings
  store: Store
  siblings: Siblings
  chores: Chores
  callLog: CallLog
  env: Environment
}

/** Stands between screening and the challenge door: it says which calls the door may take. */
export class AudioDesk implements PersonalData {
  readonly codes: FamilyCodes
  readonly passes: SharedTickets<OnwardPass>
  /** `absent` on a node that is not serving. */
  door: OpenDoor | 'absent' | 'shut' = 'absent'
  prompts: Prompts | undefined
  readonly #tickets: Tickets<AudioCall>
  readonly #seats: Tickets<true>
  readonly #excused: SharedTickets<true>
  #isSimulated = false

  constructor(private readonly parts: DeskParts) {
    const { store, env } = parts
    this.codes = new FamilyCodes(store, env)
    const adopt = (pass: OnwardPass): OnwardPass => this.#adopt(pass)
    this.passes = new SharedTickets(TICKET_MS, { store, env, table: 'onward-passes', adopt })
    this.#tickets = new Tickets(ADMISSION_MS, env)
    this.#seats = new Tickets(SEAT_MS, env)
    this.#excused = new SharedTickets(TICKET_MS, { store, env, table: 'challenge-excuses' })
  }

  static async open(parts: DeskParts): Promise<AudioDesk> {
    return new AudioDesk(parts)
  }

  start(): void {
    this.parts.chores.forDomain(TICKET_MS, 'dropping old passes', async () => {
      for (const tickets of [this.passes, this.#excused]) await tickets.sweep()
    })
  }

  /** Await it before an onward leg is begun, since the proxy may ask any process about that. */
  spreadPasses(): Promise<void> | undefined {
    return this.parts.siblings.catchUp()
  }

  /** For a replay: with no door, `admit` answers as an idle running node would. */
  simulate(): void {
    this.#isSimulated = true
  }

  /** The SIP URI at which this call will be challenged. Undefined where none can be run. */
  admit(call: AudioCall, isDryRun: boolean): string | undefined {
    const { door } = this
    const { settings } = this.parts
    if (!settings.challenge.enabled || door === 'shut' || call.method !== 'INVITE') return undefined
    if (this.testsFor(call.callee).length === 0) return undefined
    if (door === 'absent') {
      const address = doorAddresses(settings)?.announced
      return address && (isDryRun || this.#isSimulated) ? uriAt(address, 'challenge') : undefined
    }
    const { running, bridged } = door.load()
    const { maxCalls, maxBridged } = settings.challenge
    const isFull = running + this.#seats.size >= maxCalls || bridged >= maxBridged
    if (isFull || this.#excused.peek(excuseKey(call))) return undefined
    if (isDryRun) return uriAt(door.address, 'challenge')
    return uriAt(door.address, this.#seats.issue(true, this.#tickets.issue(call)))
  }

  /** The call that the user part of a challenge's URI was made for, once. */
  claim(token: string): AudioCall | undefined {
    this.#seats.take(token)
    return this.#tickets.take(token)
  }

  /** The door could not challenge this call. When it is screened again, it must not come back. */
  excuse(call: AudioCall): void {
    // Under the same Call-ID it keeps its record. The caller gains nothing by knowing this token.
    const pass = { call, hasPassed: false, isHeldByCaller: true }
    if (call.callId) this.passes.issue(pass, call.callId)
    this.#excused.issue(true, excuseKey(call))
  }

  testsFor(callee: string): AudioTest[] {
    const { tests } = this.parts.settings.challenge
    return tests.filter((test) => test !== 'code' || this.codes.canBeTried(callee))
  }

  /** Reads the prompts as they are on disk now. */
  readPrompts({ challenge } = this.parts.settings): Promise<PromptSet> {
    return loadPrompts(challenge.prompts && resolve(this.parts.folder.dir, challenge.prompts))
  }

  async prepareReload(next: Settings): Promise<() => void> {
    const prompts = next.challenge.enabled ? (await this.readPrompts(next)).prompts : this.prompts
    return () => {
      this.prompts = prompts
    }
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const status = this.codes.status(address)
    return status.hasCode ? { challengeCode: status } : {}
  }

  async erasePerson(address: string): Promise<number> {
    this.#tickets.forget(({ caller, callee }) => caller === address || callee === address)
    return this.codes.remove(address) ? 1 : 0
  }

  /** The process that issued a pass does not hear under which Call-ID it is used here. */
  #adopt(pass: OnwardPass): OnwardPass {
    const { callLog } = this.parts
    const onUse = (onwardCallId: string | undefined): void => {
      const note = callLog.get(pass.call.id)?.challenge
      if (note) callLog.noteChallenge(pass.call.id, { ...note, onwardCallId })
    }
    return pass.isHeldByCaller ? { ...pass, onUse } : pass
  }
}

/** Undefined where the door would listen on every address and cannot tell which one to give out. */
export function doorAddresses({
  challenge,
  sip,
}: Settings): { listen: HostPort; announced: HostPort } | undefined {
  const listen = challenge.listen ?? { host: sip.listen.host, port: 0 }
  const isWildcard = parseIp(listen.host)?.range() === 'unspecified'
  const isAllLocal = sip.proxies.every(({ base }) => base.range() === 'loopback')
  const loopback = listen.host.includes(':') ? '::1' : '127.0.0.1'
  const host = challenge.announce ?? (isWildcard ? isAllLocal && loopback : listen.host)
  return host ? { listen, announced: { host, port: listen.port } } : undefined
}

function uriAt(address: HostPort, user: string): string {
  return `sip:${user}@${formatHostPort(address)}`
}

function excuseKey(call: AudioCall): string {
  return `${call.callee} ${hasHistory(call) ? call.caller : ` ${call.callId}`}`
}
