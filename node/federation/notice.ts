import { DAY_MS } from '../../protocol/time.js'

/** How long before each thing lapses the operator is warned. */
export const NOTICE_MS = { certificate: 30 * DAY_MS, crl: 14 * DAY_MS, root: 365 * DAY_MS } as const
