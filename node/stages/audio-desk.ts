import type { PersonalData } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { ChallengedCall } from './results.js'

export class AudioDesk implements PersonalData {
  constructor(readonly parts: { settings: Settings }) {}

  static async open(parts: { settings: Settings }): Promise<AudioDesk> {
    return new AudioDesk(parts)
  }

  start(): void {}

  async exportPerson(_address: string): Promise<Record<string, unknown>> {
    return {}
  }

  async erasePerson(_address: string): Promise<number> {
    return 0
  }

  /** The SIP URI at which this call will be challenged. Undefined where none can be run. */
  admit(_call: AudioCall, _isDryRun: boolean): string | undefined {
    return undefined
  }
}

export interface AudioCall extends ChallengedCall {
  /** The id of the verdict. */
  id: string
  method: string
  callId: string | undefined
  /** Where the call was going, if it came as SIP. */
  requestUri: string | undefined
}
