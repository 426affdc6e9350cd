import type { Check } from '../check.js'

export const STAGE_CHECKS: readonly Check[] = []
