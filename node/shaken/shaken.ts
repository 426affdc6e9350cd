import { setImmediate as nextTurn } from 'node:timers/promises'
import { readChain } from '../../certs/shaken/chain.js'
import { inNetwork } from '../../protocol/ip.js'
import { readIdentities } from '../../protocol/passport/identity-header.js'
import { readVerstat, type Verstat } from '../../protocol/passport/verstat.js'
import type { Caller } from '../../protocol/sip/caller.js'
import { DAY_MS, isoTime, SECOND_MS } from '../../protocol/time.js'
import type { Lookup } from '../federation/overlay/addresses.js'
import type { FirstUses } from '../identity/first-uses.js'
import type { Moment, ReceivedCall } from '../identity/received-call.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import { Credentials } from './credentials.js'
import { type Download, httpsDownload } from './download.js'
import { Pins } from './pins.js'
import { Roots } from './roots.js'
import { Signer, type Signing } from './signer.js'
import { describeFolder, describePin, type PinStatus, type ShakenStatus } from './status.js'
import { type Verification, Verifier } from './verifier.js'

export type { Download }

export interface ShakenFact {
  /** A valid A attestation. */
  isVerified: boolean
  /** Who signed a valid token of any attestation, such as `spc:1234`. */
  signer?: string | undefined
  /** What came of the Identity headers. */
  passport?: Verification | undefined
  /** What a trusted trunk says. */
  verstat?: Verstat | undefined
}

export interface ShakenParts {
  folder: NodeFolder
  settings: Settings
  store: Store
  firstUses: FirstUses
  chores: Chores
  env: Environment
  lookup: Lookup
  fetch: Download | undefined
}

/** STIR/SHAKEN: verifies inbound calls, signs outbound ones, and keeps what both need. */
export class Shaken {
  readonly #roots: Roots
  readonly #pins: Pins
  readonly #credentials: Credentials
  readonly #verifier: Verifier

  private constructor(
    private readonly parts: ShakenParts,
    private signer: Signer | undefined,
  ) {
    const { folder, settings, store, env, lookup, fetch: download = httpsDownload() } = parts
    const { fetch: mayFetch, fetchTimeoutMs: timeoutMs } = settings.shaken
    const transport = mayFetch ? { lookup, download, timeoutMs } : undefined
    this.#roots = new Roots(folder.dir, env.log)
    this.#pins = new Pins(store)
    this.#credentials = new Credentials(this.#roots, this.#pins, transport, env)
    this.#verifier = new Verifier(this.#credentials, parts.firstUses)
  }

  static async open(parts: ShakenParts): Promise<Shaken> {
    const shaken = new Shaken(parts, await Signer.open(parts.folder, parts.settings, parts.env))
    await shaken.#roots.refresh()
    return shaken
  }

  /** Reads the signing files again, which also takes in a renewed certificate. */
  async prepareReload(next: Settings): Promise<() => void> {
    const signer = await Signer.open(this.parts.folder, next, this.parts.env)
    return () => {
      this.signer = signer
    }
  }

  start(): void {
    const { chores, env } = this.parts
    chores.every(SECOND_MS, 'reading the STIR/SHAKEN roots', () => this.#roots.refresh())
    chores.every(DAY_MS, 'checking the SHAKEN certificate', () => {
      for (const warning of this.signer?.warnings(env.now()) ?? []) env.log.warn(warning)
    })
  }

  stop(): void {
    this.#credentials.stop()
  }

  /** Undefined for a call that presents nothing. A promise only while something is downloaded. */
  verify(call: ReceivedCall, moment: Moment): ShakenFact | Promise<ShakenFact> | undefined {
    const verstat = this.#verstatOf(call)
    const lines = call.headers.get('identity')
    const identities = lines && readIdentities(lines)
    if (!identities || identities.passports.length + identities.faults.length === 0) {
      return verstat && { isVerified: false, verstat }
    }
    const passport = this.#verifier.verify(identities, call, moment)
    return passport instanceof Promise
      ? passport.then((later) => factOf(later, verstat))
      : factOf(passport, verstat)
  }

  /** Undefined where the operator has supplied no certificate. */
  sign(caller: Caller, callee: string, nowMs: number): Signing | undefined {
    return this.signer?.sign(caller, callee, nowMs)
  }

  /** Keeps a chain for a canonical x5u. A pin saves the fetch, and adds no trust. */
  async pin(url: string, bytes: Buffer): Promise<PinStatus> {
    const chain = readChain(bytes)
    await this.#roots.refresh()
    await this.#pins.put(url, chain)
    const nowMs = this.parts.env.now()
    const pin = describePin(url, chain, this.#credentials.standingOf(chain, nowMs), nowMs)
    if (!pin.trusted) pin.warnings.push(...describeFolder(this.#roots.files).warnings)
    return pin
  }

  unpin(url: string): Promise<void> {
    return this.#pins.remove(url)
  }

  async describe(): Promise<ShakenStatus> {
    const { signer, parts } = this
    await this.#roots.refresh()
    const nowMs = parts.env.now()
    const pins: PinStatus[] = []
    for await (const [url, chain] of this.#pins.all()) {
      pins.push(describePin(url, chain, this.#credentials.standingOf(chain, nowMs), nowMs))
      // Reading a chain takes milliseconds, and calls must be answered in between.
      await nextTurn()
    }
    const { warnings, ...installed } = describeFolder(this.#roots.files)
    return {
      fetch: parts.settings.shaken.fetch,
      signing: signer && {
        signer: signer.chain.signer,
        x5u: signer.signing.x5u,
        expiresAt: isoTime(signer.chain.leaf.notAfterMs),
      },
      ...installed,
      pins,
      warnings: [...warnings, ...(signer?.warnings(nowMs) ?? [])],
    }
  }

  #verstatOf({ sourceIp, headers, caller }: ReceivedCall): Verstat | undefined {
    const { settings } = this.parts
    const isTrusted = sourceIp && settings.shaken.verstatTrunks.some((n) => inNetwork(sourceIp, n))
    return isTrusted ? readVerstat(headers, caller, settings) : undefined
  }
}

function factOf(passport: Verification, verstat: Verstat | undefined): ShakenFact {
  const valid = 'attest' in passport ? passport : undefined
  return { isVerified: valid?.attest === 'A', signer: valid?.signer, passport, verstat }
}
