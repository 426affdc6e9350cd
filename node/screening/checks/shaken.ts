import type { Check } from '../check.js'

export const shaken: Check = { name: 'shaken', weight: 10, run: () => undefined }
