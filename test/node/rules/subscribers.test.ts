import { describe, expect, test } from 'vitest'
import { reason } from '../../support/nodes.js'
import { BOB, ruledNode, ruleOf, STRANGER } from './support.js'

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
