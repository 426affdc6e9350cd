/** Vouchline as a library: run a node or a federation's CA inside your own program. */
export {
  type Authority,
  type AuthorityOptions,
  createAuthority,
  type IssueOptions,
  openAuthority,
  type PublishedCrl,
} from '../certs/authority.js'
export type { Passphrase } from '../certs/key-file.js'
export type { IssuedCertificate } from '../certs/register.js'
export type { DomainClass } from '../protocol/domain.js'
export { type ErrorCode, VouchlineError } from '../protocol/errors.js'
export type { Action, Identity, Reason, ScorecardSummary, Verdict } from '../protocol/verdict.js'
export type { DnsAnswer, RecordType, Resolve } from './dns/path-examiner.js'
export { type ListEntryRequest, startNode, type VouchlineNode } from './embedded.js'
export type { JoinOptions } from './federation/federation.js'
export type { CallRequest } from './screening/call.js'
export type { NodeOptions } from './serve.js'
export type { Endpoints } from './setup/folder.js'
export { type InitOptions, initNode, type NodeRequest } from './setup/init.js'
export type { ReloadResult } from './setup/reload.js'
export type { Download } from './shaken/shaken.js'
