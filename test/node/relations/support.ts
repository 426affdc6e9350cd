import { DAY_MS } from '../../../protocol/time.js'
import { loneNode, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

export const BOB = 'bob@b.example'
export const SHOP = '+13035550142'

/** A node with a movable clock, and one subscriber's relations on it. */
export async function subscriber(owner = BOB) {
  const clock = movableClock()
  const node = await loneNode({ options: clock })
  const base = `/v1/relations/${encodeURIComponent(owner)}`
  return {
    node,
    clock,
    base,
    add: (collection: string, body = {}) =>
      node.api('POST', `${base}/${collection}`, { label: 'Shop', ...body }),
    list: async (query = '') => (await node.api('GET', base + query)).relations,
    /** What the check says of a screened call. */
    credit: async (call = {}) =>
      reason(await node.screen({ from: SHOP, to: owner, ...call }), 'cross-media'),
  }
}

export function daysAgo(days: number) {
  return new Date(Date.now() - days * DAY_MS).toUTCString()
}

/** A message that Bob sent yesterday. A header set to undefined is left out. */
export function mail(name: string, headers = {}, body = 'The body is confidential.') {
  const all = {
    From: `Bob <${BOB}>`,
    To: `${name}@shop.example`,
    Subject: 'The subject is confidential',
    Date: daysAgo(1),
    'Message-ID': `<${name}@mail.b.example>`,
    ...headers,
  }
  const lines = Object.entries(all).filter(([, value]) => value !== undefined)
  return `${lines.map((pair) => pair.join(': ')).join('\n')}\n\n${body}\n`
}

export function mbox(messages: string[]) {
  return messages.map((text) => `From ${BOB} Mon Jan  5 10:00:00 2026\n${text}\n`).join('')
}
