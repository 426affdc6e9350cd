import type { Caller } from '../../protocol/sip/caller.js'
import type { Lookup } from '../federation/overlay/addresses.js'
import type { Moment, ReceivedCall } from '../identity/received-call.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'

export type Download = unknown

export interface ShakenFact {
  /** A valid A attestation. */
  isVerified: boolean
  /** Who signed a valid token of any attestation, such as `spc:1234`. */
  signer?: string | undefined
}

export interface ShakenParts {
  folder: NodeFolder
  settings: Settings
  store: Store
  chores: Chores
  env: Environment
  lookup: Lookup
  fetch: Download | undefined
}

export class Shaken {
  static async open(_parts: ShakenParts): Promise<Shaken> {
    return new Shaken()
  }

  start(): void {}

  stop(): void {}

  verify(_call: ReceivedCall, _moment: Moment): Promise<ShakenFact> | undefined {
    return undefined
  }

  sign(
    _caller: Caller,
    _callee: string,
    _nowMs: number,
  ): { headers: Record<string, string>; detail: string } | undefined {
    return undefined
  }
}
