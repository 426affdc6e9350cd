import type { Services } from '../services.js'

export interface ChallengeDoor {
  /** `host:port`, or undefined where the settings turn audio challenges off. */
  address: string | undefined
  close(): Promise<void>
}

export async function openChallengeDoor(_services: Services): Promise<ChallengeDoor> {
  return { address: undefined, close: async () => undefined }
}
