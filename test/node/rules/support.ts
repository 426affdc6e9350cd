import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { ROOT } from '../../support/command.js'
import { loneNode, type NodeSpec, type TestNode } from '../../support/nodes.js'

export const BOB = '+12025550000'
export const STRANGER = '+13035550142'

export async function ruledNode(spec: NodeSpec = {}) {
  return helpersFor(await loneNode(spec))
}

/** Short ways to give a node rules. Every verdict is checked to add up. */
export function helpersFor(node: TestNode) {
  const pathOf = (owner, name) =>
    `/v1/rules/${encodeURIComponent(owner)}/${encodeURIComponent(name)}`
  const added = (verdict) => {
    const total = verdict.reasons.reduce((sum, { points }) => sum + points, 0)
    expect(verdict.score).toBe(Math.max(0, Math.min(100, total)))
    return verdict
  }
  const importText = (text, query = '', options = {}) =>
    node.http('POST', `/v1/rule-files?${query}`, text, { type: 'text/turtle', ...options })
  return {
    node,
    pathOf,
    importText,
    rule: (owner, name, when, then, more = {}) =>
      node.api('PUT', pathOf(owner, name), { on: 'inbound', when, then, ...more }),
    drop: (owner, name) => node.api('DELETE', pathOf(owner, name)),
    inbound: async (call = {}) => added(await node.screen({ from: STRANGER, ...call })),
    outbound: async (call = {}) =>
      added(await node.api('POST', '/v1/outbound', { from: BOB, to: STRANGER, ...call })),
    tokenOf: async (subscriber) =>
      (await node.api('POST', '/v1/tokens', { role: 'subscriber', subscriber })).token,
    async importExample(name, query = '') {
      const { body } = await importText(readFileSync(join(ROOT, 'examples/rules', name)), query)
      expect(body).toMatchObject({ warnings: [] })
    },
  }
}

/** The name of the rule that settled a call. */
export function ruleOf({ reasons }) {
  return reasons.flatMap(({ check, detail }) =>
    check === 'rule' ? (/rule "(.*?)" matches/.exec(detail)?.[1] ?? []) : [],
  )[0]
}
