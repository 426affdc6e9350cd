import type { Check } from '../../check.js'
import { weigh } from './weigh.js'

/** The certificate that our proxy saw against the caller's domain (DAPES §5.4; RFC 5922 §7). */
export const tlsIdentity: Check = {
  name: 'tls-identity',
  weight: 4,
  group: 'path',
  run: (facts) => weigh(facts, 'tls-identity'),
}
