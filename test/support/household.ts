import { generateKeyPairSync } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './command.js'
import type { TestNode } from './nodes.js'

/** Who called the subscriber, in the open and with the number withheld. */
export const CALLER = '+13035550142'
export const WITHHELD = '+13035550177'
/** In every text that the subscriber wrote. */
export const MARK = 'private-note'
export const RECORDING = readFileSync(join(ROOT, 'prompts', '1.wav'))

/** With these, a stranger's message waits for consent. */
export const CONSENTING = {
  screening: { deadlineMs: 5000, weights: { stranger: 78 } },
  stages: { consent: { methods: ['MESSAGE'] } },
}

/** Has a subscriber of a member use every feature that stores something. Gives what it made. */
export async function furnish(node: TestNode, owner: string) {
  const put = (path: string, body = {}) => node.api('PUT', `/v1/${path}`, body)
  const post = (path: string, body: unknown, type?: string) =>
    node.api('POST', `/v1/${path}`, body, { type })

  await node.screen({ from: CALLER, to: owner, method: 'MESSAGE' })
  const [consent] = (await node.api('GET', `/v1/consents/${owner}`)).requests
  const relation = await post(`relations/${owner}/tokens`, { label: MARK })
  const call = await node.screen({ from: CALLER, to: relation.addresses[0], callId: `in-${owner}` })
  const withheld = await node.screen({ from: WITHHELD, to: owner, headers: { Privacy: 'id' } })
  await post('outbound', { from: owner, to: CALLER, callId: `out-${owner}` })
  for (const callId of [`in-${owner}`, `out-${owner}`]) {
    await post('events', { callId, type: 'answered' })
    await post('events', { callId, type: 'ended', duration: 300 })
  }
  for (const { id } of [call, withheld]) {
    await node.api('PUT', `/v1/reports/${id}/recording`, RECORDING, { type: 'audio/wav' })
  }
  await post(`lists/${owner}/block?name=${MARK}`, '+1900*\n', 'text/plain')
  await post(`relations/${owner}/addresses`, { label: MARK, address: CALLER })
  await post(`relations/${owner}/addresses`, { label: MARK, address: CALLER, hashed: true })
  await post(`relations/${owner}/messages`, { label: `to ${CALLER}`, messageId: '<1@b.example>' })
  await put(`rules/${owner}/${MARK}`, { on: 'inbound', when: 'score > 99', then: 'label' })
  await put(`policies/${owner}`, { prefix: MARK })
  await put(`challenges/codes/${owner}`, { code: '73519046' })
  await put(`claims/${owner}/identity.authenticated`, { value: MARK })
  await put(`demands/${owner}`, { minimum: { identity: 1 } })
  await put(`roaming/${owner}`, { until: '1d' })
  await put(`preferences/${owner}`, { referrals: false })
  const { publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  await post(`devices/${owner}`, { jwk: publicKey.export({ format: 'jwk' }), name: MARK })
  await befriend(node, owner)
  return { token: await node.tokenFor(owner), call, withheld, consent, relation }
}

/** Gives the caller a good standing with the subscriber. */
export async function befriend(node: TestNode, owner: string) {
  await node.list(owner, 'allow', CALLER, { note: MARK, expiresAt: '30d' })
  // These take audio or a federation of friends to bring about.
  const { challengeResults, social } = node.services
  const parties = { caller: CALLER, callee: owner, withheld: false, isVerified: false }
  challengeResults.note({ ...parties, id: '', kind: 'code', hasPassed: true })
  social.judgeReferrers(owner, [CALLER], 1)
}
