import { evaluateSpf } from '../../../node/dns/spf/evaluation.js'
import { expand, PermanentError, parseMacroString } from '../../../node/dns/spf/macro.js'
import { parseRecord } from '../../../node/dns/spf/record.js'
import { parsePeerAddress } from '../../../node/federation/overlay/addresses.js'
import { parseMoment } from '../../../node/history/call-time.js'
import { parseBody } from '../../../node/http/bodies.js'
import { isTimeZone, readTimeOfDay } from '../../../node/policy/schedule.js'
import { isVoicemailTarget } from '../../../node/policy/voicemail.js'
import { readToken } from '../../../node/relations/address-token.js'
import { parseHash } from '../../../node/relations/hashed-address.js'
import { parseMessageId } from '../../../node/relations/message-id.js'
import { callRequest } from '../../../node/screening/call.js'
import { isPublicAddress, parseX5u, urlFault } from '../../../node/shaken/urls.js'
import { parseExpiry } from '../../../node/subscribers/expiry.js'
import { isCanonical, readParty, splitSubaddress } from '../../../protocol/address.js'
import { parseDomain } from '../../../protocol/domain.js'
import { parseHostPort, parseIp, parseNetwork } from '../../../protocol/ip.js'
import { parseListEntry } from '../../../protocol/list-entry.js'
import { parseNumberRange } from '../../../protocol/number-ranges.js'
import { parseCountry, whyImpossible } from '../../../protocol/phone-number.js'
import { conform } from '../../../protocol/schema.js'
import { LOCALE, NOW_MS, type Target } from '../target.js'

const ADDRESSES = [
  '+1 (303) 555-0142',
  '011442079460123',
  '+44 (0)20 7946 0123',
  '"Zoë" <sip:zo%C3%AB+x@bücher.example:5060;user=phone>;tag=1',
  'tel:5550142;phone-context=+1303;ext=7',
  'bob+token@b.example',
  'sips:100@[2001:db8::1]',
  'urn:service:sos.police',
]
const SPF = [
  'v=spf1 ip4:192.0.2.0/24 ip6:2001:db8::/32 a:a.example/24//64 mx ?ptr -all exp=%{d}.example',
  'v=spf1 exists:%{ir}.%{l1r+-}.%{S}._spf.%{d2} ~include:%{p}.c.example x=%% redirect=a.example.',
]

function readAddress(text: string) {
  const { address } = readParty(text, LOCALE, 'ours')
  const abroad = readParty(text, { ...LOCALE, country: 'DE' }, 'theirs')
  return [splitSubaddress(address, LOCALE), whyImpossible(address), abroad]
}

/** The only DNS here is this function. */
function evaluate(record: string) {
  const query = { ip: parseIp('198.51.100.1'), domain: 'a.example', user: 'a-b', helo: 'h.example' }
  const answers = { TXT: [record], A: ['192.0.2.1'], MX: ['mx.example'], PTR: ['p.example'] }
  return evaluateSpf({ ...query, nowMs: NOW_MS }, async (_, type) => answers[type] ?? [])
}

const each = (name: string, read: Target['read'], ...seeds: string[]) => ({ name, read, seeds })

export const valueTargets: Target[] = [
  { name: 'address', seeds: ADDRESSES, read: readAddress, effort: 3 },
  each('address from a peer', isCanonical, '+13035550142', 'a%20b@a.example', 'a@[2001:db8::1]'),
  each('address token', (text) => readToken('+12025550100', text), '(123) 456-78.90'),
  each('address hash', parseHash, `SHA-1:${'ab'.repeat(20)}`),
  each('address of a peer', parsePeerAddress, '/ip6/::1/tcp/1', '/dns4/a.example/tcp/4470'),
  {
    name: 'list entry',
    seeds: ['+1900*', '900*', 'sip:*@spam.example', '192.0.2.0/24', '2001:db8::/32', ...ADDRESSES],
    read: (text) => parseListEntry(text, LOCALE),
    effort: 2,
  },
  each('domain', parseDomain, 'A-1.example.', 'bücher.example'),
  each('network', parseNetwork, '192.0.2.0/24', '[::ffff:192.0.2.1]/120', 'fe80::1%eth0'),
  each('host and port', parseHostPort, '[::1]:5060', 'a.example:1'),
  each('public address', isPublicAddress, '192.0.3.1', '2400::1'),
  each('number range', parseNumberRange, '+1 (202) 555*'),
  each('country', parseCountry, ' us'),
  each('expiry', (text) => parseExpiry(text, NOW_MS), '30d', '2099-01-31T18:00:00.5+01:00'),
  each('moment', (text) => parseMoment(text, NOW_MS), '2h', '2026-01-31'),
  each('time of day', readTimeOfDay, '7:00'),
  { ...each('time zone', isTimeZone, 'America/New_York'), effort: 0.2 },
  each('message id', parseMessageId, '<a.1@Mail.example>', 'refer = a@b'),
  each('voicemail target', isVoicemailTarget, 'sip:{user}@mail.example;cause=486'),
  each('x5u', (text) => urlFault(new URL(parseX5u(text))) ?? true, '<https://a.example:8443/a%20>'),
  { name: 'spf record', seeds: SPF, read: parseRecord, refusal: PermanentError, effort: 2 },
  { name: 'spf evaluation', seeds: SPF, read: evaluate },
  {
    name: 'spf macro',
    seeds: ['%{i} is not one of %{D2r.-}%_%%%-'],
    read: (text) => expand(parseMacroString(text), () => 'a-b.c@d.example'),
    refusal: PermanentError,
    mostBytes: 65_535,
  },
  each(
    'http body',
    (_, bytes) => conform(callRequest, parseBody(bytes, 'application/x-www-form-urlencoded')),
    'from=+13035550142&to=sip%3Abob%40b.example&headers.Privacy=id&headers.Privacy=user',
    '{"from":"a@a.example","to":"100","method":"INVITE","headers":{"a":"1","b":["2","3"]}}',
  ),
]
