import type { Check } from '../../check.js'

export const PATH_CHECKS: readonly Check[] = []
