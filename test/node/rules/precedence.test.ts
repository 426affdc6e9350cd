import { describe, expect, test } from 'vitest'
import { federation, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { BOB, ruledNode, ruleOf, STRANGER } from './support.js'

const OUTBOUND = { on: 'outbound' }

describe('precedence', () => {
  test("among one owner's rules: priority, then allow, then the harshest", async () => {
    const { rule, inbound } = await ruledNode()
    await rule('domain', 'a', 'true', 'label')
    await rule('domain', 'b', 'true', 'reject')
    expect(ruleOf(await inbound())).toBe('b')
    await rule('domain', 'c', 'true', 'allow')
    expect(await inbound()).toMatchObject({ action: 'allow', score: 0 })
    await rule('domain', 'd', 'true', 'delay', { priority: 1 })
    expect(await inbound()).toMatchObject({ action: 'delay' })
  })

  test("the callee's lists, their rules, the domain's lists, its rules", async () => {
    const { node, rule, drop, inbound } = await ruledNode()
    await rule('domain', 'all', 'true', 'reject')
    await node.list('domain', 'allow', STRANGER)
    expect(await inbound()).toMatchObject({ action: 'allow' })
    await rule(BOB, 'mine', 'true', 'reject')
    expect(ruleOf(await inbound())).toBe('mine')
    expect(await inbound({ to: node.number(1) })).toMatchObject({ action: 'allow' })
    await node.list(BOB, 'allow', STRANGER)
    expect(await inbound()).toMatchObject({ action: 'allow' })

    const from = '+19005550199'
    await rule(BOB, 'mine', 'true', 'label')
    expect(await inbound({ from })).toMatchObject({ action: 'label' })
    await node.list('domain', 'block', from)
    expect(await inbound({ from })).toMatchObject({ action: 'reject' })
    await rule(BOB, 'mine', 'true', 'allow')
    expect(await inbound({ from })).toMatchObject({ action: 'allow' })
    await drop(BOB, 'mine')
    await rule('domain', 'all', 'true', 'allow')
    expect(await inbound({ from })).toMatchObject({ action: 'reject' })

    await node.api('PUT', `/v1/demands/${BOB}`, {
      minimum: { identity: 3 },
      otherwise: 'reject',
      withoutCard: true,
    })
    expect(await inbound({ from: '+14155550142' })).toMatchObject({ action: 'reject' })
  })

  test('no rule stops an emergency call or its call-back', async () => {
    const { rule, inbound, outbound } = await ruledNode()
    for (const owner of ['domain', BOB]) {
      await rule(owner, 'in', 'true', 'reject')
      await rule(owner, 'out', 'true', 'reject', OUTBOUND)
    }
    expect(await inbound()).toMatchObject({ action: 'reject' })
    expect(await inbound({ to: '911' })).toMatchObject({ action: 'allow' })
    expect(await outbound({ to: '911' })).toMatchObject({ action: 'allow' })
    expect(await inbound()).toMatchObject({ action: 'allow' })
  })

  test('no rule lets a spoofed call through, and identity tells a verified one', async () => {
    const clock = movableClock()
    const { a, b } = await federation('ab', () => ({ options: { now: clock.now } }))
    await a.api('PUT', '/v1/domain', { signsAllCalls: true })
    clock.advance(11_000)
    await b.api('PUT', `/v1/rules/${b.number()}/all`, {
      on: 'inbound',
      when: "identity != 'verified'",
      then: 'allow',
    })
    await expect
      .poll(() => b.screen({ from: a.number(1) }))
      .toMatchObject({ identity: 'spoofed', action: 'reject' })
    await b.api('PUT', '/v1/rules/domain/proven', {
      on: 'inbound',
      when: "identity == 'verified'",
      then: 'label',
    })
    expect(ruleOf(await b.screen(await a.place(a.number(), b.number())))).toBe('proven')
  })

  test('a rule that rests on evidence with a gap only labels', async () => {
    const { node, rule, drop, inbound } = await ruledNode()
    await rule(BOB, 'score', 'score >= 0', 'reject')
    expect(await inbound()).toMatchObject({ action: 'reject' })
    node.services.demands.forCallee = () => {
      throw new Error('the disk is gone')
    }
    const held = await inbound()
    expect(held.action).toBe('label')
    expect(reason(held, 'rule').detail).toContain('not everything could be checked')

    await rule('domain', 'number', `call.caller == '${STRANGER}'`, 'reject')
    expect(await inbound()).toMatchObject({ action: 'reject' })
    await drop(BOB, 'score')
    await rule('domain', 'exception', "identity == 'verified'", 'allow')
    expect(await inbound()).toMatchObject({ action: 'label' })
  })

  test('a caller who passed the challenge is not sent round again', async () => {
    const { node, rule, inbound } = await ruledNode()
    await rule('domain', 'test', 'true', 'challenge')
    const { action, id } = await inbound()
    expect(action).toBe('challenge')
    const call = { caller: STRANGER, callee: BOB, withheld: false, isVerified: false }
    node.services.challengeResults.note({ ...call, id, kind: 'sum', hasPassed: true })
    expect(await inbound()).toMatchObject({ action: 'allow' })
  })

  test("a domain's rule does not override the callee's treatment of withheld callers", async () => {
    const { node, rule, inbound } = await ruledNode()
    await rule('domain', 'all', 'true', 'allow')
    await node.api('PUT', '/v1/policies/domain', { withheld: 'reject' })
    expect(await inbound({ from: '' })).toMatchObject({ action: 'allow' })
    await node.api('PUT', `/v1/policies/${BOB}`, { withheld: 'reject' })
    expect(await inbound({ from: '' })).toMatchObject({ action: 'reject' })
  })

  test("only the domain's allow rule lifts the outbound guard", async () => {
    const { node, rule, outbound } = await ruledNode()
    node.services.behaviour.greyList.of = () => ({
      state: 'black',
      level: 100,
      detail: 'a spammer',
      sinceMs: 0,
    })
    await rule(BOB, 'mine', 'true', 'allow', OUTBOUND)
    await rule('domain', 'all', 'true', 'label', OUTBOUND)
    expect(await outbound()).toMatchObject({ action: 'reject' })
    await rule('domain', 'all', 'true', 'allow', OUTBOUND)
    expect(await outbound()).toMatchObject({ action: 'allow' })
  })

  test("a subscriber's outbound rule can only be stricter than the domain's", async () => {
    const { node, rule, inbound, outbound } = await ruledNode()
    await rule('domain', 'premium', "call.callee.startsWith('+1900')", 'reject', OUTBOUND)
    await rule(BOB, 'anything', 'true', 'allow', OUTBOUND)
    expect(await outbound({ to: '+19005550199' })).toMatchObject({ action: 'reject', headers: {} })
    await rule('domain', 'rest', "!call.callee.startsWith('+1900')", 'allow', OUTBOUND)
    await rule(BOB, 'anything', 'true', 'reject', OUTBOUND)
    expect(await outbound()).toMatchObject({ action: 'reject' })
    expect(await outbound({ from: node.number(1) })).toMatchObject({ action: 'allow' })
    expect(await inbound()).toMatchObject({ action: 'allow' })

    const { warnings } = await rule(BOB, 'anything', 'true', 'voicemail', OUTBOUND)
    expect(warnings).toEqual([expect.stringContaining('will be labelled')])
    expect(await outbound()).toMatchObject({ action: 'label' })
  })
})
