import { describe, expect, test } from 'vitest'
import { federation, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { sipRequest, udpClient } from '../../support/sip.js'
import { HEAVY_RULES } from './heavy-rules.js'
import { BOB, ruledNode, ruleOf, STRANGER } from './support.js'

const OUTBOUND = { on: 'outbound' }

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

describe('a subscriber', () => {
  const withheld = {
    from: `"Eve" <sip:${STRANGER}@carrier.example>`,
    body: `o=${STRANGER} 1 1 IN IP4 192.0.2.1`,
    headers: {
      Privacy: 'id',
      'P-Asserted-Identity': `<tel:${STRANGER}>`,
      Via: `SIP/2.0/UDP 3035550142.carrier.example`,
      'Call-Info': `<https://carrier.example/${STRANGER}>`,
      'X-Origin': STRANGER,
    },
  }

  test('learns no withheld number by a rule, a try-out or a reason', async () => {
    const { node, rule, drop, inbound, tokenOf } = await ruledNode()
    const options = { token: await tokenOf(BOB) }
    await rule(BOB, 'count', 'recent.minutes(5).calls > 1', 'reject')
    await rule(
      BOB,
      'guess',
      "call.caller.startsWith('+1') || call.headers.exists(h, call.headers[h].contains('303'))",
      'reject',
    )
    await inbound(withheld)
    const { id, action } = await inbound(withheld)
    expect(action).toBe('allow')
    await drop(BOB, 'guess')
    expect(await inbound()).toMatchObject({ action: 'allow' })

    for (const call of [{ id }, { call: { ...withheld, to: BOB } }]) {
      const tried = await node.api(
        'POST',
        `/v1/rule-trials/${BOB}`,
        { name: 'count', ...call },
        options,
      )
      expect(tried.sees.call).toMatchObject({
        caller: 'anonymous@anonymous.invalid',
        withheld: true,
      })
      expect(JSON.stringify(tried)).not.toMatch(/3035550142|Eve|carrier/)
    }

    await rule('domain', 'withheld', 'call.withheld', 'label')
    expect(ruleOf(await inbound(withheld))).toBe('withheld')
    await rule('domain', 'Eve', `call.caller == '${STRANGER}'`, 'reject', { note: STRANGER })
    expect(await inbound(withheld)).toMatchObject({ action: 'reject' })
    const [latest] = (await node.api('GET', '/v1/calls', undefined, options)).calls
    expect(reason(latest, 'rule').detail).toBe("one of the domain's rules matches")
  })

  test("reaches nobody else's rules, calls, lists or credentials", async () => {
    const { node, rule, inbound, tokenOf, importText } = await ruledNode()
    const [other, options] = [node.number(1), { token: await tokenOf(BOB) }]
    const trial = (body, owner = BOB) =>
      node.http('POST', `/v1/rule-trials/${owner}`, body, options)
    const draft = (when) => ({ rule: { on: 'inbound', when, then: 'label' } })
    for (const owner of ['domain', other, BOB])
      await rule(owner, 'r', 'recent.minutes(9).calls > 9', 'label')
    await node.list('domain', 'block', '+19005550199')
    const { id } = await inbound({ to: other })

    for (const path of ['/v1/rules/domain', `/v1/rules/${other}/r`, '/v1/rule-files?owner=domain'])
      expect((await node.http('GET', path, undefined, options)).status).toBe(403)
    expect((await node.api('GET', '/v1/rules', undefined, options)).rules).toMatchObject([
      { owner: BOB },
    ])
    expect((await node.api('GET', '/v1/rule-files', undefined, options)).count).toBe(1)
    const { turtle } = await node.api('GET', '/v1/rule-files')
    expect((await importText(turtle, 'replace=true', options)).body).toMatchObject({
      imported: 1,
      skipped: 2,
    })

    expect((await trial({ name: 'r', id }, 'domain')).status).toBe(403)
    expect((await trial({ name: 'r', id })).status).toBe(404)
    expect((await trial({ name: 'r', call: { from: STRANGER, to: other } })).status).toBe(400)
    const nosy = draft(
      "recent.minutes(9).calls > 1 || lists.find('+19005550199') != '' || score > 0",
    )
    const { body } = await trial({ ...nosy, call: { from: STRANGER, to: BOB } })
    expect(body).toMatchObject({ matches: false })
    expect(body.verdict).toBeUndefined()

    const headers = {
      Authorization: 'Digest x',
      Diversion: '<tel:+14155550100>;privacy=full',
      Subject: 'hi',
    }
    const seen = await trial({ ...draft('true'), call: { from: STRANGER, to: BOB, headers } })
    expect(Object.keys(seen.body.sees.call.headers).sort()).toEqual(['from', 'subject'])
  })

  test('cannot keep the node compiling', async () => {
    const { node, importText, tokenOf } = await ruledNode({ options: { now: () => 1.8e12 } })
    const options = { token: await tokenOf(BOB) }
    const { turtle } = await node.api('GET', '/v1/rule-files')
    const statuses = []
    for (let n = 0; n < 11; n++) statuses.push((await importText(turtle, '', options)).status)
    expect(statuses).toEqual([...Array(10).fill(200), 429])
    expect((await importText(turtle)).status).toBe(200)
  })

  test('is erased with their rules and the calls that rules counted', async () => {
    const { node, rule, inbound } = await ruledNode()
    const { rules } = node.services
    await rule(BOB, 'mine', 'false', 'label')
    await rule('domain', 'again', 'recent.minutes(9).calls > 1', 'label')
    await inbound()
    expect(await rules.exportPerson(BOB)).toMatchObject({ rules: [{ name: 'mine' }] })
    expect(await rules.erasePerson(BOB)).toBe(2)
    expect(await rules.exportPerson(BOB)).toEqual({})
    expect(await inbound()).toMatchObject({ action: 'allow' })
  })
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
