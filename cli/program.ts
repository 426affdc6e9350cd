import { createRequire } from 'node:module'
import { Command } from 'commander'
import { withoutStoreUrls } from '../node/store/postgres/url.js'
import { assertion } from './commands/assertion.js'
import { audit } from './commands/audit.js'
import { backup } from './commands/backup.js'
import { behaviour } from './commands/behaviour.js'
import { ca } from './commands/ca.js'
import { calls } from './commands/calls.js'
import { challenge } from './commands/challenge.js'
import { check } from './commands/check.js'
import { claim } from './commands/claim.js'
import { consent } from './commands/consent.js'
import { contacts } from './commands/contacts.js'
import { crl } from './commands/crl.js'
import { demand } from './commands/demand.js'
import { device } from './commands/device.js'
import { doctor } from './commands/doctor.js'
import { domain } from './commands/domain.js'
import { init } from './commands/init.js'
import { join } from './commands/join.js'
import { learn } from './commands/learn.js'
import { list } from './commands/list.js'
import { peers } from './commands/peers.js'
import { person } from './commands/person.js'
import { policy } from './commands/policy.js'
import { processes } from './commands/processes.js'
import { referral } from './commands/referral.js'
import { relation } from './commands/relation.js'
import { reload } from './commands/reload.js'
import { renew } from './commands/renew.js'
import { replay } from './commands/replay.js'
import { report } from './commands/report.js'
import { reputation } from './commands/reputation.js'
import { restore } from './commands/restore.js'
import { review } from './commands/review.js'
import { roaming } from './commands/roaming.js'
import { rules } from './commands/rules.js'
import { serve } from './commands/serve.js'
import { shaken } from './commands/shaken.js'
import { stake } from './commands/stake.js'
import { status } from './commands/status.js'
import { store } from './commands/store.js'
import { token } from './commands/token.js'
import { whitelist } from './commands/whitelist.js'
import { addHelp } from './help.js'

const { version }: { version: string } = createRequire(import.meta.url)('vouchline/package.json')

const COMMANDS = [
  init,
  serve,
  status,
  doctor,
  reload,
  check,
  list,
  rules,
  policy,
  calls,
  report,
  review,
  replay,
  learn,
  behaviour,
  challenge,
  consent,
  stake,
  reputation,
  claim,
  assertion,
  device,
  roaming,
  demand,
  referral,
  whitelist,
  contacts,
  relation,
  token,
  audit,
  backup,
  restore,
  store,
  person,
  join,
  renew,
  peers,
  processes,
  domain,
  crl,
  shaken,
  ca,
]

export function createProgram(): Command {
  const program = new Command('vouchline')
    .description('Screens calls beside a SIP proxy, together with other domains.')
    .version(version)
    .showHelpAfterError('(add --help for usage)')
    // A mistyped option is quoted back.
    .configureOutput({ outputError: (text, write) => write(withoutStoreUrls(text)) })
  for (const register of COMMANDS) register(program)
  addHelp(program)
  return program
}
