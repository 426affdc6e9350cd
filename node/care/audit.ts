import type { Settings } from '../setup/settings.js'

export class Audit {
  constructor(readonly parts: { settings: Settings }) {}

  start(): void {}
}
