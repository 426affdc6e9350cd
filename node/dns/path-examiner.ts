import type { Member } from '../federation/directory.js'
import type { Moment, ReceivedCall } from '../identity/received-call.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'

export type Resolve = unknown
export type PathFacts = object

export class PathExaminer {
  constructor(
    readonly parts: { settings: Settings; env: Environment; resolve: Resolve | undefined },
  ) {}

  examine(
    _call: ReceivedCall,
    _home: Member | undefined,
    _moment: Moment,
  ): Promise<PathFacts> | undefined {
    return undefined
  }

  stop(): void {}
}
