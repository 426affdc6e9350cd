import type { Check } from '../check.js'

export const challenge: Check = { name: 'challenge', weight: 0, run: () => undefined }
