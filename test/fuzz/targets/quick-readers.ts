import assert from 'node:assert/strict'
import { readParty } from '../../../protocol/address.js'
import { attempt } from '../../../protocol/errors.js'
import { branchOf, hasRport, parseNameAddress, parseVia } from '../../../protocol/sip/fields.js'
import { parseSipMessage } from '../../../protocol/sip/message.js'
import { formatReply } from '../../../protocol/sip/reply.js'
import { LOCALE, type Target } from '../target.js'
import { SENDER, USUAL_REQUEST } from './sip.js'

/** A usual form has a quick reader. `unusual` makes a harmless change that only the general one takes. */
function alike(
  name: string,
  seeds: string[],
  read: (text: string) => unknown,
  unusual = (text: string) => ` ${text}`,
): Target {
  return {
    name: `quick ${name}`,
    seeds,
    mostBytes: 4000,
    effort: 2,
    read(text) {
      // Near a limit, the change is not harmless.
      if (text.length > 4000) return undefined
      const quick = attempt(() => read(text))
      assert.deepEqual(
        quick,
        attempt(() => read(unusual(text))),
      )
      return quick
    },
  }
}

function readVia(text: string) {
  const via = parseVia(text)
  if (!via) return undefined
  const request = {
    via,
    headers: new Map([['via', [text.trimStart()]]]),
    encoding: 'utf8',
  } as const
  const stamped = formatReply(request, SENDER, 'tag', { status: 302 }).toString()
  const { transport, host, port, parameters } = via
  return [transport, host, port, parameters, branchOf(via), hasRport(via), stamped]
}

function readField(text: string) {
  const field = parseNameAddress(text)
  return field && [field.name, field.uri, field.parameters]
}

export const quickTargets = [
  alike(
    'sip message',
    [USUAL_REQUEST],
    (text) => ({ ...parseSipMessage(text), size: undefined }),
    (text) => `\r\n${text.replace(/^([^\r\n]* )SIP\//, '$1sip/')}`,
  ),
  alike(
    'sip via',
    [
      'SIP/2.0/UDP 127.0.0.1:5060;branch=z9hG4bK1;rport',
      'SIP/2.0/TCP a.example;rport;branch=z9hG4bK1;received=192.0.2.1;rport=1',
      'SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1',
    ],
    readVia,
  ),
  alike('sip name and address', ['"Ann Lee" <sip:a@a.example>;tag=1', '<tel:+1>'], readField),
  alike(
    'address',
    ['sip:+13035550142@192.0.2.1:5060;user=phone', '"A" <sip:+4402079460123@C.example>'],
    (text) => [readParty(text, LOCALE, 'ours'), readParty(text, LOCALE, 'theirs')],
    (text) =>
      /^(?:[^<]*|"A" <[^<>]*>)$/.test(text) ? text.replace(/(?<=^|^"A" <)sip:/, 'SIP:') : text,
  ),
]
