// Calls that a node sends to its audio challenge.
import { audioPortIn, type Fields, type Message, type Phone, uriIn } from './phone.js'

export const CALLEE = '+12025550100'
/** A stranger starts at 20 points. */
export const CHALLENGE_ALL = {
  policy: { bands: { label: 10, challenge: 20 } },
  behaviour: { enabled: false },
}

let serial = 0
export const newCaller = () => `+1415555${String(++serial).padStart(4, '0')}`
export const portOf = (address: string) => Number(/:(\d+)(?:$|;)/.exec(address)[1])

/** Requests within one call, from either end. */
export function dialogOf(phone: Phone, port: number, fields: Fields) {
  const inCall = (message: Message) => message.header('Call-ID') === fields.callId
  const next = (kind: string) => phone.next(kind, inCall)
  const send = (method: string, more: Partial<Fields> = {}) => {
    if (method !== 'ACK' && more.sequence === undefined) fields.sequence++
    return phone.request(method, port, { ...fields, ...more })
  }
  const ask = (method: string, more: Partial<Fields> = {}) => {
    send(method, more)
    const sequence = more.sequence ?? fields.sequence
    return phone.next(`${method} reply`, (each) => inCall(each) && each.sequence === sequence)
  }
  async function hungUpOn() {
    const bye = await next('BYE')
    phone.reply(bye, 200)
    return bye
  }
  return { fields, next, send, ask, hungUpOn }
}

export interface Dialling {
  caller?: string
  uri?: string
  headers?: string[]
  type?: number
}

/** Asks the redirect server, as a plain client does, and stops before following its 302. */
export async function redirected(phone: Phone, sipDoor: string, dialling: Dialling = {}) {
  const { caller = newCaller(), uri = `sip:${CALLEE}@b.example`, headers, type } = dialling
  const media = await phone.media(type)
  const from = `"Ann" <sip:${caller}@carrier.example>;tag=caller`
  const fields = { uri, from, to: `<${uri}>`, callId: `call-${++serial}`, sequence: 0, headers }
  const screening = dialogOf(phone, portOf(sipDoor), fields)
  const branch = `z9hG4bK-${fields.callId}`
  const redirect = await screening.ask('INVITE', { body: media.sdp(), branch })
  screening.send('ACK', { branch, to: redirect.header('To') })
  const [, action, id] = /action=(\w+).*id=(\w+)/.exec(redirect.header('Vouchline-Verdict'))
  if (action !== 'challenge') throw new Error(`the call got ${action}, not a challenge`)
  const target = uriIn(redirect.header('Contact'))
  const dialog = dialogOf(phone, portOf(target), { ...fields, uri: target })

  /** Takes in the 200, without acknowledging it. */
  function establish(answer: Message) {
    Object.assign(dialog.fields, { to: answer.header('To'), uri: uriIn(answer.header('Contact')) })
    return answer
  }

  /** The node's call to the callee, as it arrives at `at`. */
  async function onward(at = phone) {
    const invite = await at.next('INVITE', (each) => each.header('From').includes(caller))
    const callee = dialogOf(at, invite.port, {
      uri: uriIn(invite.header('Contact')),
      from: `${invite.header('To')};tag=callee`,
      to: invite.header('From'),
      callId: invite.header('Call-ID'),
      sequence: 0,
    })
    async function answer(codec = 0, options = {}) {
      const own = await at.media(codec, 101)
      const again = at.reply(invite, 200, { body: own.sdp(options) })
      await callee.next('ACK')
      own.start(audioPortIn(invite))
      return { media: own, again }
    }
    return { ...callee, invite, answer }
  }
  return { ...dialog, caller, id, target, media, establish, onward }
}

/** A call that the challenge has answered, with audio flowing. */
export async function challenged(phone: Phone, sipDoor: string, dialling: Dialling = {}) {
  const call = await redirected(phone, sipDoor, dialling)
  const answer = call.establish(await call.ask('INVITE', { body: call.media.sdp() }))
  call.send('ACK')
  call.media.start(audioPortIn(answer))
  return { ...call, answer }
}
