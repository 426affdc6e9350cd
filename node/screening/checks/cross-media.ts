import type { Check } from '../check.js'

export const crossMedia: Check = { name: 'cross-media', weight: 40, run: () => undefined }
