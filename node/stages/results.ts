import type { PersonalData } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'

export class ChallengeResults implements PersonalData {
  constructor(readonly parts: { settings: Settings }) {}

  static async open(parts: { settings: Settings }): Promise<ChallengeResults> {
    return new ChallengeResults(parts)
  }

  start(): void {}

  async exportPerson(_address: string): Promise<Record<string, unknown>> {
    return {}
  }

  async erasePerson(_address: string): Promise<number> {
    return 0
  }

  /** Remembers how a caller did in a challenge of any kind. */
  note(_result: ChallengeResult): void {}

  about(_call: ChallengedCall, _nowMs: number): ChallengeFact | undefined {
    return undefined
  }
}

export interface ChallengedCall {
  caller: string
  callee: string
  withheld: boolean
  isVerified: boolean
}

export interface ChallengeResult extends ChallengedCall {
  /** The id of the verdict that asked for the challenge. */
  id: string
  kind: string
  hasPassed: boolean
}

export interface ChallengeFact {
  /** When this caller last passed a challenge for this callee. */
  passedMs?: number | undefined
  failures: number
}
