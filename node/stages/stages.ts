import type { PersonalData } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { AudioDesk } from './audio-desk.js'

export interface StageParts {
  settings: Settings
  audioDesk: AudioDesk
}

export class Stages implements PersonalData {
  constructor(readonly parts: StageParts) {}

  static async open(parts: StageParts): Promise<Stages> {
    return new Stages(parts)
  }

  start(): void {}

  async exportPerson(_address: string): Promise<Record<string, unknown>> {
    return {}
  }

  async erasePerson(_address: string): Promise<number> {
    return 0
  }
}

/** What the call brings in answer to an earlier stage: a solved puzzle, a stake, a second try. */
export type StageFact = Record<string, never>
