import type { Check } from '../../check.js'
import { weigh } from './weigh.js'

/**
 * The source against the NAPTR and SRV records of the caller's domain (DAPES §5.4). They say where
 * a domain takes calls, which need not be where it sends them from.
 */
export const sipServers: Check = {
  name: 'sip-servers',
  weight: 4,
  group: 'path',
  run: (facts) => weigh(facts, 'sip-servers'),
}
