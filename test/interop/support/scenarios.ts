// SIPp scenarios. Whatever a test chooses comes in as a -key, which SIPp does not interpret.

const REFUSALS = [400, 403, 404, 405, 408, 433, 480, 481, 486, 487, 500, 513, 603, 607, 608]
const VIA = 'Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]'
const CONTACT = 'Contact: <sip:phone@[local_ip]:[local_port];transport=[transport]>'
const FROM = 'From: [from];tag=[pid]'
const CALL_ID = 'Call-ID: [call_id]'
const HOPS = 'Max-Forwards: 70'
const PROVISIONAL = '<recv response="100" optional="true"/>'

const scenario = (...steps: string[]) =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<scenario name="interop">\n${steps.join('\n')}\n</scenario>`

function send(lines: string[], attributes = '') {
  const text = [...lines.filter(Boolean), 'Content-Length: 0'].join('\n')
  return `<send ${attributes}><![CDATA[\n${text}\n\n]]></send>`
}

function request(method: string, sequence: number, credentials = '') {
  const parties = [FROM, 'To: [to][to_tag]', CALL_ID, `CSeq: ${sequence} ${method}`]
  const lines = [`${method} [uri] SIP/2.0`, VIA, ...parties, CONTACT, credentials, `${HOPS}[extra]`]
  return send(lines, 'retrans="500"')
}

/** RFC 3261 §9.1 and §17.1.1.3: these repeat the Via of their INVITE. */
function hopByHop(method: 'ACK' | 'CANCEL', sequence: number) {
  const to = method === 'ACK' ? '[last_To:]' : 'To: [to]'
  const lines = ['[last_Via:]', FROM, to, CALL_ID, `CSeq: ${sequence} ${method}`, HOPS]
  return send([`${method} [uri] SIP/2.0`, ...lines])
}

function inDialog(method: string, sequence: number, parties: string[], attributes = '') {
  const lines = [VIA, '[routes]', ...parties, CALL_ID, `CSeq: ${sequence} ${method}`]
  return send([`${method} [next_url] SIP/2.0`, ...lines, `${HOPS}[extra]`], attributes)
}

function reply(status: string, toTag = '', attributes = '') {
  const copied = ['[last_Via:]', '[last_Record-Route:]', '[last_From:]', `[last_To:]${toTag}`]
  return send([`SIP/2.0 ${status}`, ...copied, CALL_ID, '[last_CSeq:]', CONTACT], attributes)
}

export type Ending = 'caller' | 'callee' | 'cancel'

/** Sends one request, answers a challenge if it has a password, and sees a call through. */
export function calling(method: string, hasPassword: boolean, ending: Ending) {
  const isCall = method === 'INVITE'
  const challenge = method === 'REGISTER' ? 401 : 407
  const sequence = hasPassword ? 2 : 1
  const opening = hasPassword
    ? [
        request(method, 1),
        `<recv response="${challenge}" auth="true"/>`,
        isCall ? hopByHop('ACK', 1) : '',
        request(method, 2, '[authentication]'),
      ]
    : [request(method, 1)]
  if (ending === 'cancel') {
    const cancel = [hopByHop('CANCEL', sequence), '<recv response="200"/><recv response="487"/>']
    const ringing = [PROVISIONAL, '<recv response="180"/>']
    return scenario(...opening, ...ringing, ...cancel, hopByHop('ACK', sequence))
  }
  const parties = [FROM, '[last_To:]']
  const hangUp =
    ending === 'caller'
      ? ['<pause/>', inDialog('BYE', 3, parties, 'retrans="500"'), '<recv response="200"/>']
      : ['<recv request="BYE"/>', reply('200 OK')]
  return scenario(
    ...opening,
    PROVISIONAL,
    '<recv response="180" optional="true"/>',
    ...[challenge, ...REFUSALS].map(
      (code) => `<recv response="${code}" optional="true" next="no"/>`,
    ),
    '<recv response="200" rrs="true"/>',
    ...(isCall ? [inDialog('ACK', sequence, parties), ...hangUp] : []),
    ...(method === 'SUBSCRIBE' ? ['<recv request="NOTIFY"/>', reply('200 OK')] : []),
    '<nop next="end"/><label id="no"/>',
    isCall ? hopByHop('ACK', sequence) : '<nop/>',
    '<label id="end"/><nop/>',
  )
}

/** Rings for the length of the pause, then takes one call or message. */
export function answering(method: string, ending: Ending, refusal?: string) {
  const tag = ';tag=callee'
  if (refusal)
    return scenario('<recv request="INVITE"/>', reply(refusal, tag), '<recv request="ACK"/>')
  const swapped = [`From: [$to]${tag}`, 'To: [$from]']
  const keepParties = `<action>${keep('From', 'from')}${keep('To', 'to')}</action>`
  if (method === 'SUBSCRIBE') {
    return scenario(
      `<recv request="SUBSCRIBE" rrs="true">${keepParties}</recv>`,
      reply('200 OK', tag),
      // Two workers of a proxy might swap the two.
      '<pause milliseconds="300"/>',
      inDialog('NOTIFY', 1, [...swapped, 'Event: presence'], 'retrans="500"'),
      '<recv response="200"/>',
    )
  }
  if (method !== 'INVITE') return scenario(`<recv request="${method}"/>`, reply('200 OK', tag))
  if (ending === 'cancel') {
    // The CANCEL has only the last hop's Via, so the 487 repeats those of the INVITE.
    const vias = '(Via: [[:print:]]*[[:cntrl:]]+)*Via: [[:print:]]*'
    return scenario(
      '<recv request="INVITE"><action>',
      `<ereg regexp="${vias}" search_in="msg" assign_to="vias"/>`,
      keep('CSeq', 'sequence'),
      '</action></recv>',
      reply('180 Ringing', tag),
      '<recv request="CANCEL"/>',
      reply('200 OK', tag),
      send([
        'SIP/2.0 487 Request Terminated',
        '[$vias]',
        '[last_From:]',
        `[last_To:]${tag}`,
        CALL_ID,
        'CSeq: [$sequence]',
      ]),
      '<recv request="ACK"/>',
    )
  }
  const hangsUp = ending === 'callee'
  return scenario(
    '<recv request="INVITE" rrs="true">',
    hangsUp ? keepParties : '',
    '</recv><pause/>',
    reply('200 OK', tag, 'retrans="500"'),
    // Two workers of a proxy may swap an ACK and the BYE that follows it at once.
    ...(hangsUp
      ? [
          '<recv request="ACK"/>',
          inDialog('BYE', 1, swapped, 'retrans="500"'),
          '<recv response="200"/>',
        ]
      : ['<recv request="ACK" optional="true"/><recv request="BYE"/>', reply('200 OK')]),
  )
}

function keep(header: string, variable: string) {
  const place = `search_in="hdr" header="${header}:" start_line="true"`
  return `<ereg regexp="[^ ].*" ${place} assign_to="${variable}"/>`
}
