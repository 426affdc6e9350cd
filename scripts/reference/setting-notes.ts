import type { Leaf } from '../../node/setup/setting-shapes.js'

/** The page that explains each section. */
export const SECTION_PAGES: Record<string, string> = {
  http: 'operations.md#https',
  sip: 'proxies.md',
  p2p: 'federation.md',
  screening: 'screening.md',
  behaviour: 'behaviour.md',
  policy: 'policies.md',
  rules: 'rules.md',
  challenge: 'challenges.md',
  stages: 'stages.md',
  redress: 'redress.md',
  emergency: 'screening.md',
  scorecards: 'identity.md',
  referrals: 'referrals.md',
  shaken: 'stir-shaken.md',
  dns: 'path-checks.md',
  calls: 'console.md',
  audit: 'operations.md#the-audit-log',
  ratings: 'reputation.md',
}

/** For the settings that have no `.describe()` of their own. */
const NOTES: Record<string, string> = {
  domain: 'The SIP domain.',
  numbers: "The domain's number ranges, as prefixes such as +1202555.",
  country: 'Whose national number forms to read, such as US.',
  aliases: 'Other hosts that stand for the domain.',
  'http.listen': 'The API and the console.',
  'http.tls.certificate': 'The certificate and its chain, in PEM. It turns HTTPS on.',
  'http.tls.key': 'Its private key, in PEM, without a passphrase.',
  'sip.listen': 'Inbound calls, on UDP and TCP. "[::]:5470" serves IPv6 and IPv4.',
  'sip.outboundListen': "Subscribers' outbound calls.",
  'sip.proxies': 'The addresses and CIDRs that get an answer.',
  'sip.passStatus': 'The reply to a call that passes.',
  'sip.rejectStatus': 'The reply to a call that is rejected.',
  'sip.redirectHost': "The host in an inbound 302's Contact.",
  'sip.outboundRedirectHost': "The host in an outbound 302's Contact.",
  'sip.headersInContact': "Also put the verdict's headers into the Contact URI.",
  'p2p.listen': 'The overlay.',
  'p2p.announce': 'Each host:port that other members dial. By default, where it listens.',
  'p2p.maxPeers':
    'How many members to stay linked to. A node has at most three times as many links.',
  'screening.deadlineMs': 'For all that a call waits for.',
  'screening.weights': 'Points by check, such as { reputation: 70 }.',
  'emergency.numbers': 'Emergency numbers beyond the built-in ones.',
  'emergency.callbackMinutes':
    'How long every call gets through to someone who dialled an emergency number.',
  'scorecards.method': "How a card's claims make its total.",
  'scorecards.weights': 'By category, for the weighted total.',
  'scorecards.catalogue.id':
    'The name/version of your own catalogue, in place of the standard one.',
  'scorecards.catalogue.scores': 'Its scores, by claim.',
  'scorecards.catalogueWeights':
    "How far other catalogues' scores count, in percent, by catalogue.",
  'scorecards.assessmentMinutes': "How long to vouch for a device's card; 0 never does.",
  'referrals.method': 'How a search spreads through contacts.',
  'referrals.hops': 'How far it goes.',
  'referrals.decay': 'The share of trust that is left after each hop but the first.',
  'referrals.budget': 'How many subscribers one round may ask.',
  'referrals.whitelist.weight':
    'The w of the expanded whitelist: the higher, the more lists it takes.',
  'referrals.whitelist.threshold': 'Its T: the rating from which a caller passes.',
  'shaken.fetch': 'Download certificates and CRLs that are not pinned.',
  'shaken.fetchTimeoutMs': 'For one download.',
  'shaken.verstatTrunks': 'The addresses and CIDRs whose verstat is believed.',
  'shaken.signing.key': 'The private key that signs outbound calls.',
  'shaken.signing.certificate': 'Its SHAKEN certificate.',
  'shaken.signing.x5u': 'The URL at which others find that certificate.',
  'shaken.signing.attestation': 'What the signature attests.',
  'dns.resolvers': "Whom to ask. By default, the system's resolvers.",
  'dns.proxyNames': "Look up the host names among a member's outbound proxies.",
  'dns.sipServers': "Compare a call's source with the SIP servers of the caller's domain.",
  'dns.spf': "Compare it with that domain's SPF record.",
  'dns.blockLists': 'The zones of DNS block lists to ask about the source.',
  'calls.keepDays': 'How long calls are logged, and can be reported.',
  'calls.keepCalls': 'The most calls in the log; beyond it the oldest go.',
  'audit.keepDays': 'How long changes stay in the audit log.',
  'ratings.share': 'Whether reports and totals leave the node.',
  'log.level': 'Of the JSON log on standard error.',
}

export function noteOn({ path, shape }: Leaf): string | undefined {
  return shape.description ?? NOTES[path.join('.')]
}
