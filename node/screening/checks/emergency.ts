import type { Check } from '../check.js'

/** Nothing may stand between a person and the emergency services, in either direction. */
export const emergency: Check = {
  name: 'emergency',
  weight: 0,
  run({ emergency: kind }) {
    if (!kind) return undefined
    const detail =
      kind === 'call'
        ? 'a call to an emergency service always passes'
        : 'the callee has just called an emergency service, so every call rings'
    return { strength: -1, ruling: 'allow', detail }
  },
}
