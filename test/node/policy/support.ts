import { loneNode } from '../../support/nodes.js'

export const STRANGER = '+13035550142'
export const BLOCKED = '+13035550666'
export const BOB = '+12025550100'
export const EVE = '+12025550101'
export const ASKS_CONSENT = { stages: { consent: { methods: ['MESSAGE', 'SUBSCRIBE'] } } }
export const MAILBOX = 'sip:{user}@vm.b.example'

/** A node on which every stranger scores 20, however often they call, and BLOCKED is blocked. */
export async function steadyNode(settings = {}, options = {}) {
  const node = await loneNode({ settings: { behaviour: { enabled: false }, ...settings }, options })
  await node.list('domain', 'block', BLOCKED)
  const tokenFor = async (subscriber: string) => ({
    token: (await node.api('POST', '/v1/tokens', { role: 'subscriber', subscriber })).token,
  })
  const setPolicy = (owner: string, policy: object, as = {}) =>
    node.api('PUT', `/v1/policies/${owner}`, policy, as)
  const call = (more = {}) => node.screen({ from: STRANGER, to: BOB, ...more })
  return { node, tokenFor, setPolicy, call }
}

/** A WAV file of silence. */
export function wav(bytes = 1000) {
  return Buffer.concat([Buffer.from('RIFF\0\0\0\0WAVEfmt '), Buffer.alloc(bytes - 16, 0x80)])
}
