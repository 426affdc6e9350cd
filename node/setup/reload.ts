import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import { messageOf, VouchlineError } from '../../protocol/errors.js'
import type { Environment } from '../runtime/environment.js'
import { valueAt, withValue } from './setting-shapes.js'
import { allSettings, type Settings } from './settings.js'

/** What a node takes in only at its start: ports, its name, and clients that it sets up once. */
export const NEED_RESTART: readonly string[] = [
  'domain',
  'store',
  'http.listen',
  'sip.listen',
  'sip.outboundListen',
  'p2p.listen',
  'p2p.announce',
  'challenge.listen',
  'challenge.announce',
  'dns.resolvers',
  'shaken.fetch',
  'shaken.fetchTimeoutMs',
]

export const reloadResult = z.object({
  applied: z.array(z.string()),
  /** Changed in the file, and not yet in force. */
  needsRestart: z.array(z.string()),
})
export type ReloadResult = z.infer<typeof reloadResult>

/**
 * Checks new settings and loads what they name. What it gives puts that in force, and cannot fail.
 * It adds to `applied` a setting whose file has new content.
 */
export type Preparation = (
  next: Settings,
  applied: Set<string>,
) => Promise<(() => void) | undefined>

/** Replaces the sections of a running node's settings: all of them at once, or none. */
export class Reloader {
  readonly #preparations: Preparation[] = []
  readonly #atStart: Settings
  #last: Promise<unknown> = Promise.resolve()

  constructor(
    private readonly settings: Settings,
    private readonly read: () => Promise<Settings>,
    private readonly env: Environment,
    private readonly afterwards?: () => Promise<void>,
  ) {
    this.#atStart = { ...settings }
  }

  include(...preparations: Preparation[]): void {
    this.#preparations.push(...preparations)
  }

  reload(): Promise<ReloadResult> {
    const result = this.#last.then(() => this.#reload()).catch((error) => this.#refuse(error))
    this.#last = result.catch(() => undefined)
    return result
  }

  async #reload(): Promise<ReloadResult> {
    const { settings, env } = this
    const { next, ...changes } = compare(this.#atStart, settings, await this.read())
    const applied = new Set(changes.applied)
    const steps: ((() => void) | undefined)[] = []
    for (const prepare of this.#preparations) steps.push(await prepare(next, applied))
    const result = { ...changes, applied: [...applied] }
    // No await from here on, so that no call meets half of the change.
    for (const [name, section] of Object.entries({ ...next, country: next.country })) {
      if (!isDeepStrictEqual(valueAt(settings, [name]), section)) {
        Object.assign(settings, { [name]: section })
      }
    }
    for (const apply of steps) apply?.()
    env.log.level = settings.log.level
    env.log[result.needsRestart.length > 0 ? 'warn' : 'info'](result, 'settings reloaded')
    await this.afterwards?.()
    return result
  }

  #refuse(cause: unknown): never {
    const why = `${messageOf(cause)}\nNothing was reloaded: the node keeps its old settings.`
    this.env.log.error({ why: messageOf(cause) }, 'settings not reloaded; the old ones stay')
    throw new VouchlineError('invalid-settings', why, { cause })
  }
}

/** `next` holds the old value of whatever needs a restart, so that it describes the running node. */
function compare(
  atStart: Settings,
  current: Settings,
  wanted: Settings,
): ReloadResult & { next: Settings } {
  const differs = (other: Settings, name: string): boolean =>
    !isDeepStrictEqual(valueAt(current, name.split('.')), valueAt(other, name.split('.')))
  const fixed = [...NEED_RESTART]
  // A certificate can be replaced, but a port cannot change between HTTP and HTTPS.
  if (!current.http.tls !== !wanted.http.tls) fixed.push('http.tls')
  // Challenges can be turned off at once, but their port is opened only at a start.
  if (!atStart.challenge.enabled) fixed.push('challenge.enabled')
  const needsRestart = fixed.filter((name) => differs(wanted, name))
  const next = needsRestart
    .map((name) => name.split('.'))
    .reduce((settings, path) => withValue(settings, path, valueAt(current, path)), wanted)
  const names = allSettings().map(({ path }) => path.join('.'))
  return { next, applied: names.filter((name) => differs(next, name)), needsRestart }
}
