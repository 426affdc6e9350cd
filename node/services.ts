import { Audit } from './care/audit.js'
import { Timekeeping } from './care/timekeeping.js'
import { Behaviour } from './history/behaviour/behaviour.js'
import { PastCalls } from './history/past-calls.js'
import { Policies } from './policy/policies.js'
import { Redress } from './policy/redress.js'
import { Rules } from './rules/rules.js'
import type { PersonalData } from './runtime/personal-data.js'
import { AudioDesk } from './stages/audio-desk.js'
import { ChallengeResults } from './stages/results.js'
import { Stages } from './stages/stages.js'
import './runtime/polyfill.js'
import { lookup as systemLookup } from 'node:dns/promises'
import { pino, stdTimeFunctions } from 'pino'
import { at } from '../protocol/errors.js'
import { HOUR_MS, SECOND_MS } from '../protocol/time.js'
import { Tokens } from './access/tokens.js'
import { profileOf } from './cluster/profile.js'
import { Siblings } from './cluster/siblings.js'
import { PathExaminer, type Resolve } from './dns/path-examiner.js'
import { Federation } from './federation/federation.js'
import { watch } from './federation/watch.js'
import { CallLog } from './history/call-log.js'
import { FirstUses } from './identity/first-uses.js'
import { Identities } from './identity/identities.js'
import { Relations } from './relations/relations.js'
import { Reputation } from './reputation/reputation.js'
import { Chores } from './runtime/chores.js'
import { SteadyClock } from './runtime/clock.js'
import type { Environment } from './runtime/environment.js'
import { writeLogLine } from './runtime/log-line.js'
import { Metrics } from './runtime/metrics.js'
import { pooledRandom } from './runtime/random.js'
import { CallReader } from './screening/call.js'
import { Feedback } from './screening/feedback.js'
import { Screener } from './screening/screener.js'
import { Shedder } from './screening/shedder.js'
import type { NodeFolder } from './setup/folder.js'
import { openStore } from './setup/open-store.js'
import type { Settings } from './setup/settings.js'
import { type Download, Shaken } from './shaken/shaken.js'
import { Social } from './social/social.js'
import type { Store } from './store/store.js'
import { Demands } from './subscribers/demands.js'
import { Emergencies } from './subscribers/emergency.js'
import { Imports } from './subscribers/importers/imports.js'
import { Lists } from './subscribers/lists.js'

/** What a node takes from the world around it. Each has the obvious default. */
export interface Surroundings {
  /** The time in Unix milliseconds. Unlike the system's, it is believed even when it jumps. */
  now?: (() => number) | undefined
  /** Secure random bytes. */
  random?: ((bytes: number) => Buffer) | undefined
  /** The IP addresses of a peer's host name. */
  lookup?: ((host: string) => Promise<string[]>) | undefined
  /** Downloads STIR/SHAKEN certificates and CRLs, once the settings allow it. */
  fetch?: Download | undefined
  /** Answers the DNS checks, once the settings turn them on. */
  resolve?: Resolve | undefined
}

/** Everything behind the doors. Until `start`, it touches nothing but its folder. */
export interface Services {
  folder: NodeFolder
  settings: Settings
  env: Environment
  store: Store
  siblings: Siblings
  tokens: Tokens
  lists: Lists
  imports: Imports
  federation: Federation
  reputation: Reputation
  demands: Demands
  relations: Relations
  social: Social
  feedback: Feedback
  identities: Identities
  shaken: Shaken
  callLog: CallLog
  callReader: CallReader
  screener: Screener
  shedder: Shedder
  chores: Chores
  timekeeping: Timekeeping
  emergencies: Emergencies
  behaviour: Behaviour
  policies: Policies
  redress: Redress
  rules: Rules
  challengeResults: ChallengeResults
  audioDesk: AudioDesk
  stages: Stages
  audit: Audit
  pastCalls: PastCalls
  /** The services that export and erase a person's data by themselves. */
  keepers: readonly PersonalData[]
  /** Goes on the overlay and begins the background work. */
  start(): Promise<void>
  stop(): Promise<void>
}

/** The composition root. */
export async function openServices(
  folder: NodeFolder,
  settings: Settings,
  { now: givenNow, random = pooledRandom(), lookup = lookupAll, fetch, resolve }: Surroundings = {},
  /** What the folder's store is opened for, or another in its place. */
  use: 'serve' | 'command' | Store = 'command',
): Promise<Services> {
  const logOptions = {
    level: settings.log.level,
    base: { domain: settings.domain },
    timestamp: stdTimeFunctions.isoTime,
  }
  const log = pino(logOptions, { write: writeLogLine })
  const clock = new SteadyClock()
  const now = givenNow ?? clock.now
  const env = { now, random, log, metrics: new Metrics() }
  const adminToken = await folder.adminToken()
  const store =
    typeof use === 'string' ? await openStore(folder, settings, log, use === 'serve') : use
  try {
    const timekeeping = new Timekeeping(store, env, givenNow ? undefined : clock)
    const chores = new Chores(log, () => timekeeping.mayDropByAge())
    const siblings = new Siblings({ store, chores, env })
    await siblings.load()
    const federation = await Federation.open({ folder, settings, store, chores, env, lookup })
    const reputation = new Reputation({ settings, store, federation, chores, env })
    await federation.load(reputation.replicated)
    await reputation.load()
    federation.membership.siblingAddresses = () =>
      siblings.running.flatMap(({ addresses, isCertified }) => (isCertified ? addresses : []))

    const { directory } = federation
    const { assessor, opinions } = reputation
    const lists = new Lists(store, env)
    const emergencies = new Emergencies(store, settings, env)
    const callLog = new CallLog(store, settings, env)
    await callLog.open()
    const demands = new Demands(store)
    const social = new Social({ settings, store, lists, federation, chores, env })
    const relations = new Relations({ settings, store, chores, env })
    const base = { folder, settings, store, chores, env, siblings }
    const core = { ...base, lists, federation, callLog, emergencies }
    const behaviour = await Behaviour.open(core)
    const firstUses = await FirstUses.open(core)
    const identities = new Identities({
      ...core,
      firstUses,
      reputation,
      greyList: behaviour.greyList,
    })
    const shaken = await Shaken.open({ ...core, firstUses, lookup, fetch })
    const pathExaminer = new PathExaminer({ settings, env, resolve })
    const policies = await Policies.open(core)
    const redress = await Redress.open(core)
    const forRules = { ...core, policies }
    const rules = await Rules.open(forRules)
    const challengeResults = await ChallengeResults.open(core)
    const forAudio = { ...core, challengeResults }
    const audioDesk = await AudioDesk.open(forAudio)
    const forStages = { ...forAudio, audioDesk, identities, behaviour }
    const stages = await Stages.open(forStages)
    const pastCalls = new PastCalls({ ...core, behaviour, social })
    const audit = new Audit(core)
    const keepers = [behaviour, policies, redress, rules, challengeResults, audioDesk, stages]
    const facts = {
      behaviour,
      policies,
      redress,
      rules,
      challengeResults,
      audioDesk,
      stages,
      emergencies,
      lists,
      directory,
      demands,
      relations,
      social,
      identities,
      shaken,
      pathExaminer,
      assessor,
      opinions,
    }
    const screener = at(
      folder.path('settings'),
      () => new Screener({ settings, env, callLog, ...facts }),
    )
    return {
      folder,
      chores,
      timekeeping,
      emergencies,
      behaviour,
      policies,
      redress,
      rules,
      challengeResults,
      audioDesk,
      stages,
      audit,
      pastCalls,
      keepers,
      settings,
      env,
      store,
      siblings,
      tokens: new Tokens(store, settings, env, adminToken),
      lists,
      imports: new Imports(lists, store, env),
      federation,
      reputation,
      demands,
      relations,
      social,
      identities,
      shaken,
      callLog,
      callReader: new CallReader(settings, (callee) => emergencies.isService(callee)),
      screener,
      shedder: new Shedder({ ...core, screener }),
      feedback: new Feedback({ ...core, ...facts }),
      async start() {
        timekeeping.start((byMs) => {
          identities.placedCalls.noteNewTime()
          emergencies.noteNewTime(byMs)
        })
        firstUses.start()
        identities.start()
        social.start()
        await federation.start()
        siblings.start(profileOf(federation, settings))
        reputation.start()
        shaken.start()
        relations.start()
        for (const service of [...keepers, audit, pastCalls]) service.start()
        watch(core)
        chores.every(20 * SECOND_MS, 'dropping old calls', () =>
          callLog.sweep(chores.mayDropByAge(), chores.isLeader),
        )
        chores.sweep(HOUR_MS, 'dropping expired entries', () => lists.sweep())
        chores.every(HOUR_MS, 'dropping emergency marks', () => emergencies.sweep())
      },
      async stop() {
        const idle = chores.stop()
        callLog.stop()
        pathExaminer.stop()
        shaken.stop()
        firstUses.stop()
        await federation.overlay.stop()
        await idle
        behaviour.shareNorms()
        siblings.stop()
        await store.close()
      },
    }
  } catch (error) {
    await store.close()
    throw error
  }
}

async function lookupAll(host: string): Promise<string[]> {
  return (await systemLookup(host, { all: true })).map(({ address }) => address)
}
