import type { PersonalData } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'

export class Redress implements PersonalData {
  constructor(readonly parts: { settings: Settings }) {}

  static async open(parts: { settings: Settings }): Promise<Redress> {
    return new Redress(parts)
  }

  start(): void {}

  async exportPerson(_address: string): Promise<Record<string, unknown>> {
    return {}
  }

  async erasePerson(_address: string): Promise<number> {
    return 0
  }
}
