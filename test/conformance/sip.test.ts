import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parseSipMessage } from '../../protocol/index.js'
import { parseNameAddress, splitOutsideQuotes } from '../../protocol/sip/fields.js'
import { SipFramer } from '../../protocol/sip/framer.js'
import { parseUri } from '../../protocol/sip/uri.js'
import { loneNode } from '../support/nodes.js'
import { dataPath } from '../support/public-data.js'
import { tcpClient } from '../support/sip.js'

const files = readdirSync(dataPath('sip'))
const bytesOf = (name: string) => readFileSync(dataPath('sip', name))

/** Method or status, the user in From, the number of Via hops, and the size of the body. */
const EXPECTED = {
  'dblreq.dat': ['REGISTER', 'j.user', 1, 0],
  'esc01.dat': ['INVITE', 'I have spaces', 1, 150],
  'esc02.dat': ['RE%47IST%45R', 'resource', 1, 0],
  'escnull.dat': ['REGISTER', 'null-\0-null', 1, 0],
  'intmeth.dat': ["!interesting-Method0123456789_*+`.%indeed'~", 'mundane', 1, 0],
  'longreq.dat': ['INVITE', 'amazinglylongcallername'.repeat(5), 34, 150],
  'lwsdisp.dat': ['OPTIONS', 'caller', 1, 0],
  'mpart01.dat': ['MESSAGE', 'fluffy', 1, 553],
  'noreason.dat': [100, 'user', 1, 0],
  'rfc5118-ipv6-correct-abnf-2-colons.dat': ['OPTIONS', 'user', 1, 0],
  'rfc5118-ipv6-good.dat': ['REGISTER', 'user', 1, 0],
  'rfc5118-mult-ip-in-header.dat': ['BYE', 'user', 3, 0],
  'rfc5118-port-unambiguous.dat': ['REGISTER', 'user', 1, 0],
  'rfc5118-via-received-param-no-delim.dat': ['OPTIONS', 'user', 1, 0],
  'rfc5118-via-received-param-with-delim.dat': ['BYE', 'user', 1, 0],
  'semiuri.dat': ['OPTIONS', 'caller', 1, 0],
  'transports.dat': ['OPTIONS', 'caller', 5, 0],
  'unreason.dat': [200, 'user', 1, 154],
  'wsinv.dat': ['INVITE', 'jdrosen', 3, 150],
}

test('every message of RFC 4475 §3.1.1 and RFC 5118 is covered', () => {
  expect(files.sort()).toEqual(Object.keys(EXPECTED).sort())
})

test.each(files)('%s parses, as a datagram and from a stream', (name) => {
  const message = parseSipMessage(bytesOf(name))
  const from = parseUri(parseNameAddress(message.headers.get('from')[0]).uri)
  const hops = message.headers.get('via').flatMap((line) => splitOutsideQuotes(line, ','))
  expect([message.method ?? message.status, from.user, hops.length, message.body.length]).toEqual(
    EXPECTED[name],
  )
  if (message.kind === 'request') expect(parseUri(message.uri)).toBeDefined()
  const [frame] = new SipFramer().push(bytesOf(name))
  expect(parseSipMessage(frame.bytes)).toEqual(message)
})

// Over TCP, so that replies come back on the connection whatever hosts the messages name.
test('a running node gives each request a fitting answer', async () => {
  const node = await loneNode()
  const statuses = { INVITE: 302, MESSAGE: 302, OPTIONS: 200 }
  for (const name of files.filter((each) => typeof EXPECTED[each][0] === 'string')) {
    const client = await tcpClient(node.endpoints.sip)
    client.send(bytesOf(name))
    const [method] = EXPECTED[name]
    const reply = await client.next((each) => each.header('CSeq').endsWith(method))

    expect([name, reply.status]).toEqual([name, statuses[method] ?? 405])
  }
  // On a stream, the bytes that dblreq.dat has after its last message are a message of their own.
  expect(await node.metric('dropped_total', 'malformed')).toBe(1)
})
