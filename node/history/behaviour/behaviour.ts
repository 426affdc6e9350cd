import type { PersonalData } from '../../runtime/personal-data.js'
import type { Settings } from '../../setup/settings.js'
import type { CallRecord } from '../call-log.js'

export class Behaviour implements PersonalData {
  constructor(readonly parts: { settings: Settings }) {}

  static async open(parts: { settings: Settings }): Promise<Behaviour> {
    return new Behaviour(parts)
  }

  start(): void {}

  noteCall(_call: CallRecord): void {}

  async exportPerson(_address: string): Promise<Record<string, unknown>> {
    return {}
  }

  async erasePerson(_address: string): Promise<number> {
    return 0
  }
}
