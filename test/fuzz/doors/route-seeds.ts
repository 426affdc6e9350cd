import { TURTLE } from '../targets/files.js'
import { MAILBOX, PLAIN_LIST, STATEMENT } from '../targets/imports.js'
import { SIP_REQUESTS } from '../targets/sip.js'
import { TOKEN_HEADERS } from '../targets/tokens.js'

const [CALLER, CALLEE] = ['+13035550142', '+12025550100']
export const CALL = { from: CALLER, to: CALLEE, callId: '1', source: '192.0.2.7' }
const RULE = { on: 'inbound', when: "call.caller.matches('^.1900')", then: 'label', priority: 1 }
const bands = { label: 50, reject: 90 }
/** A point on P-256: its generator. */
const [x, y] = [
  'axfR8uEsQkf4vOblY6RA8ncDfYEt6zOg9KE5RdiYwpY',
  'T-NC4v4af5uO5-tKfA-eFivOM1drMV7Oy7ZAaDe_UfU',
]

/** Stands for the id of a screened call, which differs from run to run. */
export const CALL_ID = 'CALLID'

/** A good value for each name of a path's parameter, a query's or a body's field. */
export const FIELDS = {
  ...CALL,
  ...RULE,
  ...{ id: CALL_ID, owner: CALLEE, subscriber: CALLEE, subject: CALLEE, callee: CALLER },
  ...{ caller: CALLER, address: CALLER, domain: 'b.example', list: 'allow', entry: '+1900*' },
  ...{ name: 'a name', note: 'a note', label: 'a label', value: 'a value', search: '303 555' },
  ...{
    expiresAt: '30d',
    until: '2d',
    since: '2026-01-31',
    verifiedAt: '2026-01-31',
    month: '2030-01',
  },
  ...{ limit: 10, after: '+1', days: 5, hours: 5, hops: 2, score: 50, maxUses: 2, exemptDays: 1 },
  ...{
    type: 'ended',
    duration: 35.5,
    status: 486,
    spam: true,
    referrals: true,
    decision: 'uphold',
  },
  ...{
    claim: 'identity.email',
    discloseTo: ['a.example'],
    verifier: 'b.example',
    code: '73519046',
  },
  ...{ country: 'US', encoding: 'utf8', messageId: '<1@b.example>', table: 'list-entries' },
  ...{ role: 'subscriber', minimum: { identity: 2 }, jwk: { kty: 'EC', crv: 'P-256', x, y } },
  ...{
    authentication: ['digest'],
    rateLimit: { calls: 9, per: 'hour' },
    portedOut: ['+12025550199'],
  },
  ...{ outboundProxies: ['192.0.2.0/24', 'sip.b.example'], abuseContact: 'abuse@b.example' },
  ...{
    rule: RULE,
    call: CALL,
    time: '2030-01-01T00:00:00Z',
    prefix: '+1',
    timeZone: 'Europe/Zurich',
  },
  bands,
  schedule: [{ days: ['mon'], from: '7:00', to: '18:00', bands }],
  url: 'https://a.example/chain.pem',
  html: '<meta http-equiv="Correspondence-URIs" content="tel:+13035550142">',
  headers: { Privacy: 'none', 'P-Asserted-Identity': [`<tel:${CALLER}>`], ...TOKEN_HEADERS },
  calls: [0, 1].map((at) => ({
    ...{ timeMs: 1_772_373_900_000 + at, direction: 'inbound', caller: CALLER, callee: CALLEE },
    ...{ source: '192.0.2.7', status: 200, durationSeconds: 35, report: 'spam' },
  })),
}

/** Where the usual value of a name does not suit. Undefined leaves a field out. */
export const EXCEPTIONS = {
  'POST /v1/calls/{id}/allow': { owner: 'callee' },
  'POST /v1/calls/{id}/block': { owner: 'callee' },
  'POST /v1/outbound': { from: CALLEE, to: CALLER },
  'GET /v1/outbound': { from: CALLEE, to: CALLER },
  'GET /v1/calls': { until: '1m', before: CALL_ID },
  'POST /v1/rule-trials/{owner}': { id: undefined, source: undefined, name: undefined },
  'POST /v1/relations/{owner}/mail': { from: 'bob@b.example' },
  'PUT /v1/consents/{owner}/{id}': { state: 'approved' },
  'POST /v1/claims/{owner}': { assertion: TOKEN_HEADERS['Vouchline-Proof'] },
  'POST /v1/stakes/{domain}/comparison': { domain: 'a.example' },
  'GET /v1/stakes/{domain}': { domain: 'a.example' },
  'DELETE /v1/people/{address}': { address: '+13035550199' },
}

/** By media type. */
export const UPLOADS = {
  'message/sip': SIP_REQUESTS[0],
  'text/plain': PLAIN_LIST,
  'application/mbox': MAILBOX,
  'text/turtle': TURTLE,
  'text/csv': STATEMENT,
  'audio/*': 'RIFF....WAVEfmt '.padEnd(80),
}
