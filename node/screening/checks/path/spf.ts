import type { Check } from '../../check.js'
import { weigh } from './weigh.js'

/**
 * SPF for SIP (Jeong et al., "A Phased Framework for Countering VoIP SPAM", §3.2). The paper
 * rejects on a fail, but nearly every record is written for mail, and its -all rules out the
 * domain's own SIP proxies too.
 */
export const spf: Check = {
  name: 'spf',
  weight: 4,
  group: 'path',
  run: (facts) => weigh(facts, 'spf'),
}
