import type { Check } from '../../check.js'
import { dnsbl } from './dnsbl.js'
import { outboundProxy } from './outbound-proxy.js'
import { sipServers } from './sip-servers.js'
import { spf } from './spf.js'
import { tlsIdentity } from './tls-identity.js'

export const PATH_CHECKS: readonly Check[] = [dnsbl, outboundProxy, tlsIdentity, sipServers, spf]
