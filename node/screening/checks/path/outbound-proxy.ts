import type { Check } from '../../check.js'
import { weigh } from './weigh.js'

/**
 * The source against the proxies in a member's signed record (Srivastava and Schulzrinne, DAPES,
 * §5). It weighs most, as the only statement that is about where a domain's calls leave from.
 */
export const outboundProxy: Check = {
  name: 'outbound-proxy',
  weight: 8,
  group: 'path',
  run: (facts) => weigh(facts, 'outbound-proxy'),
}
