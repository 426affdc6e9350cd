import { VouchlineError } from '../../protocol/errors.js'
import type { PersonalData } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import { NEVER } from './bands.js'
import { type FullPolicy, inherit, MODES, NONE, type Period, type Policy } from './policy.js'
import { isWithin, localTime } from './schedule.js'

export interface PolicyParts {
  settings: Settings
  store: Store
}

/** A policy as it stands at one moment, with the period of its schedule applied. */
export interface PolicyInForce extends FullPolicy {
  /** The place of that period in the schedule. */
  period?: number | undefined
  /** Whether the bands, and the treatment of withheld callers, are the subscriber's own choice. */
  isOwnBands?: boolean | undefined
  isOwnTreatment?: boolean | undefined
}

/** What the domain and each subscriber want done with a call, over what vouchline.yaml says. */
export class Policies implements PersonalData {
  readonly #byOwner: Table<Policy>
  /** Neither settings nor stored values change in place, so their identity keys the cache. */
  readonly #merged = new WeakMap<Policy, { base: FullPolicy; full: FullPolicy }>()
  #isRehearsal = false

  constructor(private readonly parts: PolicyParts) {
    this.#byOwner = parts.store.table('policies', { cached: 50_000 })
  }

  static async open(parts: PolicyParts): Promise<Policies> {
    return new Policies(parts)
  }

  start(): void {}

  get(owner: string): Policy | undefined {
    return this.#byOwner.get(owner)
  }

  /** What applies to an owner who has chosen nothing. */
  inherited(owner: string): FullPolicy {
    return owner === DOMAIN_OWNER ? this.parts.settings.policy : this.effective(DOMAIN_OWNER)
  }

  effective(owner: string): FullPolicy {
    const base = this.inherited(owner)
    const own = this.get(owner)
    if (!own) return base
    const known = this.#merged.get(own)
    if (known?.base === base) return known.full
    const full = inherit(base, own)
    this.#merged.set(own, { base, full })
    return full
  }

  inForce(owner: string, nowMs: number): PolicyInForce {
    const full = this.effective(owner)
    const policy = this.#isRehearsal ? { ...full, monitor: false } : full
    const own = owner === DOMAIN_OWNER ? undefined : this.get(owner)
    if (!own && policy.schedule.length === 0) return policy
    const index = periodAt(policy, nowMs)
    const period: Period = policy.schedule[index] ?? {}
    // Named one by one, since a spread that gains keys is many times slower.
    const { voicemail, prefix, timeZone, schedule, monitor, neverReject } = policy
    return {
      voicemail,
      prefix,
      timeZone,
      schedule,
      monitor,
      neverReject,
      bands: period.bands ?? policy.bands,
      withheld: period.withheld ?? policy.withheld,
      period: index < 0 ? undefined : index,
      isOwnBands: !!(period.bands ? own?.schedule : own?.bands),
      isOwnTreatment: !!(period.withheld ? own?.schedule : own?.withheld),
    }
  }

  timeZoneOf(owner: string): string {
    return this.effective(owner).timeZone
  }

  /** Replaces the owner's policy. An empty one is dropped. */
  async set(owner: string, policy: Policy): Promise<void> {
    const base = this.inherited(owner)
    const undone = MODES.find((mode) => base[mode] && policy[mode] === false)
    if (undone) {
      const where = this.parts.settings.policy[undone] ? 'vouchline.yaml' : "the domain's policy"
      throw new VouchlineError('conflict', `${undone} is on in ${where}; turn it off there`)
    }
    const chosen = Object.entries(policy).filter(([, value]) => value)
    if (chosen.length > 0) this.#byOwner.put(owner, Object.fromEntries(chosen))
    else this.#byOwner.delete(owner)
    await this.parts.store.commit()
  }

  /** In the order of their owners. */
  async page(after: string | undefined, limit: number): Promise<[string, Policy][]> {
    const found: [string, Policy][] = []
    for await (const entry of this.#byOwner.scan({ after, limit })) found.push(entry)
    return found
  }

  /** For a sandbox, which enforces what its node only monitors. */
  rehearse(): void {
    this.#isRehearsal = true
  }

  /** Where a policy will not do what it seems to say. */
  warnings(owner: string): string[] {
    const policy = this.effective(owner)
    const usesVoicemail = [policy, ...policy.schedule].some(
      ({ bands, withheld }) => withheld === 'voicemail' || (bands?.voicemail ?? NEVER) < NEVER,
    )
    const hasZone = policy.timeZone !== 'UTC' || !!this.get(owner)?.timeZone
    return [
      policy.monitor && 'monitor mode is on, so every call rings',
      usesVoicemail &&
        policy.voicemail === NONE &&
        'no voicemail target is set, so calls for voicemail are labelled instead',
      policy.schedule.length > 0 && !hasZone && 'the schedule is read in UTC; set a time zone',
    ].filter((warning) => warning !== false)
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const policy = this.get(address)
    return policy ? { policy } : {}
  }

  async erasePerson(address: string): Promise<number> {
    if (!this.get(address)) return 0
    await this.set(address, {})
    return 1
  }
}

function periodAt({ schedule, timeZone }: FullPolicy, nowMs: number): number {
  if (schedule.length === 0) return -1
  const local = localTime(timeZone, nowMs)
  return schedule.findIndex((period) => isWithin(period, local))
}
