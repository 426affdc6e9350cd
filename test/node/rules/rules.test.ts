import { expect, test } from 'vitest'
import { reason } from '../../support/nodes.js'
import { sipRequest, udpClient } from '../../support/sip.js'
import { HEAVY_RULES } from './heavy-rules.js'
import { BOB, ruledNode, ruleOf, STRANGER } from './support.js'

test('a rule is saved, acts on calls, survives a restart and is removed', async () => {
  const { node, rule, drop, inbound, pathOf } = await ruledNode()
  await rule('domain', 'no 303/x', "call.caller.startsWith('+1303')", 'reject', {
    note: 'see\nticket 7',
  })
  await node.restart()
  const verdict = await inbound()
  expect(verdict).toMatchObject({ action: 'reject', score: 100 })
  expect(reason(verdict, 'rule').detail).toBe(`the domain's rule "no 303/x" matches (see ticket 7)`)
  expect(await inbound({ from: '+14155550142' })).toMatchObject({ action: 'allow' })
  await node.check({ from: STRANGER })
  expect(await node.api('GET', pathOf('domain', 'no 303/x'))).toMatchObject({
    matched: 1,
    failed: 0,
  })
  expect(await node.metric('rule_results_total', '"matched"')).toBe(1)

  const refused = await node.http('PUT', pathOf('domain', 'no 303/x'), {
    on: 'inbound',
    when: 'score >',
    then: 'allow',
  })
  expect(refused).toMatchObject({
    status: 400,
    body: { detail: expect.stringMatching(/^when: line 1, column 8/) },
  })
  expect(await inbound()).toMatchObject({ action: 'reject' })

  await rule('domain', 'no 303/x', 'true', 'reject', { enabled: false })
  expect(await inbound()).toMatchObject({ action: 'allow' })
  await drop('domain', 'no 303/x')
  expect(await node.api('GET', '/v1/rules')).toEqual({ rules: [] })
  expect((await node.http('DELETE', pathOf('domain', 'no 303/x'))).status).toBe(404)
})

test('a rule sees the headers, body and exact size of a SIP request, and fails without them', async () => {
  const { node, rule, inbound } = await ruledNode()
  const request = sipRequest({ method: 'MESSAGE', headers: { s: 'Hello' }, body: 'Grüße' })
  const when = `call.headers['subject'] != '' && call.body == 'Grüße' && call.size == ${Buffer.byteLength(request)}`
  await rule('domain', 'seen', when, 'reject')
  expect((await (await udpClient(node.endpoints.sip)).ask(request)).status).toBe(608)

  await rule('domain', 'seen', "call.headers['subject'] != 'urgent'", 'reject')
  await rule('domain', 'large', 'call.size > 2000', 'label')
  expect(await inbound()).toMatchObject({ action: 'allow' })
  expect(await inbound({ body: 'x'.repeat(2000) })).toMatchObject({ action: 'label', score: 50 })
})

test("heavy rules use up only their owner's budget, and the verdict says so", async () => {
  const { node, rule, inbound, pathOf } = await ruledNode()
  await rule(BOB, 'a', HEAVY_RULES['nested loops'], 'reject')
  await rule(BOB, 'b', "call.method == 'MESSAGE'", 'reject')
  expect(ruleOf(await inbound({ method: 'MESSAGE' }))).toBe('b')
  for (let n = 0; n < 18; n++) await rule(BOB, `c${n}`, HEAVY_RULES['nested loops'], 'reject')
  await rule('domain', 'after', 'score >= 0', 'label')
  const verdict = await inbound()
  expect(ruleOf(verdict)).toBe('after')
  expect(reason(verdict, 'rule').detail).toBe(
    `not checked: the callee's rule "a" needs too much work on this call`,
  )

  const put = (name, when) =>
    node.http('PUT', pathOf(BOB, name), { on: 'inbound', when, then: 'label' })
  expect((await put('one more', 'true')).body.detail).toContain('may have 20 rules')
  expect((await put('a', `true${' '.repeat(5000)}`)).body.detail).toContain('over 4096 characters')
  expect((await put('a', "call.text.matches('a{600}')")).status).toBe(200)
  expect((await put('b', "call.text.matches('b{600}')")).body.detail).toContain(
    'too large together',
  )
})

test('a padded request does not keep later rules from running', async () => {
  const { rule, inbound } = await ruledNode()
  for (const name of 'abc')
    await rule('domain', name, "call.body.matches('(?i)prize|winner')", 'reject')
  await rule('domain', 'text', "call.text.matches('(?i)prize|winner')", 'label')
  const padded = { headers: { Subject: 'x'.repeat(16_000) }, body: `A prize${' '.repeat(60_000)}` }
  expect(ruleOf(await inbound(padded))).toBe('text')
})

test('a try-out takes a described, raw or logged call, and changes nothing', async () => {
  const { node, rule, inbound } = await ruledNode()
  const trial = (body) => node.api('POST', '/v1/rule-trials/domain', body)
  const draft = (when) => ({ rule: { on: 'inbound', when, then: 'reject' } })
  const call = { from: STRANGER, to: BOB }
  expect(await trial({ ...draft('score == 20'), call })).toMatchObject({
    matches: true,
    verdict: { action: 'reject' },
  })
  await node.list(BOB, 'allow', '+14155550142')
  expect(await trial({ ...draft('true'), call: { ...call, from: '+14155550142' } })).toMatchObject({
    matches: true,
    verdict: { action: 'allow' },
  })
  const supposed = { score: 70, identity: 'verified', time: '2026-01-31T22:30:00+01:00' }
  const late = draft("score == 70 && identity == 'verified' && time.hour == 21")
  expect(await trial({ ...late, call, ...supposed })).toMatchObject({ matches: true })

  const request = sipRequest({ headers: { Subject: 'prize' }, body: 'v=0\r\ns=-\r\n' })
  const exact = draft(`call.text == 'prize' && call.size == ${request.length}`)
  expect(await trial({ ...exact, sip: request.replaceAll('\r', '') })).toMatchObject({
    matches: true,
  })
  expect(
    await trial({
      ...draft("call.text == 'prize'"),
      sip: request.split('\r\n\r\n')[0].replaceAll('\r', ' \r'),
    }),
  ).toMatchObject({ matches: true })
  expect((await node.api('GET', '/v1/calls')).calls).toEqual([])

  await rule('domain', 'saved', 'score == 20', 'reject')
  const { id } = await inbound()
  expect(await trial({ name: 'saved', id })).toMatchObject({ matches: true, then: 'reject' })
  expect(await trial({ ...exact, id })).toMatchObject({
    matches: false,
    warnings: [expect.stringContaining('keeps no headers')],
  })
})

test('a rule for voicemail warns until its owner has a target', async () => {
  const { node, rule } = await ruledNode()
  const warningsFor = async (owner) => (await rule(owner, 'box', 'true', 'voicemail')).warnings
  const warned = [expect.stringContaining('no voicemail target is set')]
  expect(await warningsFor(BOB)).toEqual(warned)
  await node.api('PUT', `/v1/policies/${encodeURIComponent(BOB)}`, { voicemail: 'sip:v@b.example' })
  expect(await warningsFor(BOB)).toEqual([])
  expect(await warningsFor('domain')).toEqual(warned)
})
