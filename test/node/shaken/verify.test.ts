import { expect, test } from 'vitest'
import { reason } from '../../support/nodes.js'
import { CALLEE, CALLER, dest, identity, pin, present, tn, trusting } from '../../support/shaken.js'
import { certify, pki } from '../../support/shaken-pki.js'
import { sipRequest, udpClient } from '../../support/sip.js'

const world = await pki()
const { leaf } = world
const stranger = (await pki()).leaf
const nowMs = Date.now()
const options = { now: () => nowMs }
const open = (settings = {}) => trusting(world, { options, settings })
const signed = (claims = {}, signer = leaf) => identity(signer, { nowMs, ...claims })

test('A verifies the caller, and B and C are weaker evidence', async () => {
  const node = await open()
  const verdicts = []
  for (const attest of 'ABC') verdicts.push(await present(node, await signed({ attest })))
  expect(verdicts).toMatchObject([
    { identity: 'verified', points: -5, detail: expect.stringContaining('spc:1234 signed') },
    { identity: 'unverified', points: -2 },
    { identity: 'unverified', points: 0, detail: expect.stringContaining('attestation C') },
  ])
})

test('the fact names the signer of any valid token, and a bare call has no fact', async () => {
  const { shaken } = (await open()).services
  const verify = (...lines: string[]) =>
    shaken.verify(
      { caller: CALLER, callee: CALLEE, headers: new Map(lines.map((l) => ['identity', [l]])) },
      { nowMs, isDryRun: true, mayAsk: false },
    )
  expect(await verify(await signed({ attest: 'C' }))).toMatchObject({ signer: 'spc:1234' })
  expect(await verify(await signed({}, stranger))).toMatchObject({ signer: undefined })
  expect(verify()).toBeUndefined()
  expect(verify(await signed({ ppt: 'rph' }))).toBeUndefined()
})

test.each([
  ['another caller', () => signed({ orig: tn('+13035550199') }), 'for another caller'],
  ['another callee', () => signed({ dest: dest('+12025550199') }), 'for another callee'],
  ['an old token', () => signed({ nowMs: nowMs - 61_000 }), 'signed 61 s ago'],
  ['a future token', () => signed({ nowMs: nowMs + 61_000 }), "ahead of this node's clock"],
  ['another key', () => signed({}, stranger), 'signature does not match'],
  ['an unknown x5u', () => signed({ x5u: 'https://other.example/a' }), 'fetching is off'],
  ['an x5u that is a file', () => signed({ x5u: 'file:///chain.pem' }), 'not a web address'],
  ['nonsense', () => 'a.b.c;info=<', 'malformed'],
])('%s is a reason that costs nothing', async (_, header, why) => {
  const verdict = await present(await open(), await header())
  expect(verdict).toMatchObject({ action: 'allow', score: 20, identity: 'unverified', points: 0 })
  expect(verdict.detail).toContain(why)
})

test('a token is good for 60 s, and for numbers in any spelling', async () => {
  const call = { from: '"X" <sip:(303)555-0142@carrier.example>', to: 'tel:202-555-0000' }
  const verdict = await present(await open(), await signed({ nowMs: nowMs - 60_000 }), call)
  expect(verdict.identity).toBe('verified')
})

test('the best valid header counts, wherever it stands', async () => {
  const node = await open()
  const others = async () => ['junk', await signed({}, stranger), await signed({ attest: 'C' })]
  for (const headers of [
    [...(await others()), await signed()],
    [await signed(), ...(await others())].join(', '),
  ]) {
    expect(await present(node, headers)).toMatchObject({ identity: 'verified' })
  }
})

test('a token serves one call, with its retransmissions, even across a restart', async () => {
  const node = await open()
  const header = await signed()
  const dryRun = await node.check({ from: CALLER, callId: 'dry', headers: { Identity: header } })
  expect(dryRun.identity).toBe('verified')
  for (const _ of [1, 2]) {
    expect(await present(node, header, { callId: 'one' })).toMatchObject({ identity: 'verified' })
  }
  await node.restart()
  const replay = { identity: 'unverified', points: 0, detail: expect.stringContaining('replay') }
  expect(await present(node, header, { callId: 'two' })).toMatchObject(replay)
  expect(await present(node, header, { callId: undefined })).toMatchObject(replay)
})

test('the other valid signature of a used token is a replay too', async () => {
  const node = await open()
  const header = await signed()
  const order = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n
  const twin = header.replace(/[\w-]{86}(?=;)/, (signature) => {
    const hex = Buffer.from(signature, 'base64url').toString('hex')
    const s = (order - BigInt(`0x${hex.slice(64)}`)).toString(16).padStart(64, '0')
    return Buffer.from(hex.slice(0, 64) + s, 'hex').toString('base64url')
  })
  expect((await present(node, twin)).identity).toBe('verified')
  expect((await present(node, header)).detail).toContain('replay')
})

test('of calls that arrive together with one token, one is verified', async () => {
  const node = await open()
  const header = await signed()
  const verdicts = await Promise.all([1, 2, 3, 4].map(() => present(node, header)))
  expect(verdicts.filter((each) => each.identity === 'verified')).toHaveLength(1)
})

test('a forwarded call is verified along its div PASSporTs, in any order', async () => {
  const node = await open()
  const [first, second] = ['+14155550101', '+14155550102']
  const x5u = 'https://certs.example/forwarder.pem'
  const forwarder = await certify(world.ca, { scope: ['14155550101+2'] })
  await pin(node, forwarder.chain, x5u)
  const div = (from: string, to: string, claims = {}, signer = forwarder) =>
    signed({ ppt: 'div', x5u, div: tn(from), dest: dest(to), ...claims }, signer)
  const forwarded = async (dialled: string, ...divs: Promise<string>[]) =>
    present(node, await Promise.all([...divs, signed({ dest: dest(dialled) })]))

  expect(await forwarded(first, div(second, CALLEE), div(first, second))).toMatchObject({
    identity: 'verified',
    detail: expect.stringMatching(/^spc:1234 .*forwarded 2 times$/),
  })
  const refused = [
    await forwarded(first, div(second, CALLEE)),
    await forwarded(first, div(first, second), div(second, first)),
    await forwarded(first, div(first, CALLEE, { orig: tn('+13035550199') })),
    await forwarded(first, div(first, CALLEE, {}, stranger)),
    await forwarded('+14155550103', div('+14155550103', CALLEE)),
    await present(node, await div(first, CALLEE)),
  ]
  expect(refused.map(({ detail }) => detail)).toEqual([
    ...Array(3).fill('the PASSporT is for another callee'),
    'a diversion is unproven: the signature does not match the certificate',
    "a diversion is unproven: the signer's certificate does not cover the number",
    'a div PASSporT came without the original one',
  ])
})

test("no reason shows a withheld caller's number", async () => {
  const node = await open()
  const own = await certify(world.ca, { name: CALLER.slice(1), scope: [CALLER.slice(1)] })
  const x5u = `https://certs.example/${CALLER.slice(1)}.pem`
  const withheld = async (claims = {}) => {
    const Identity = await signed({ x5u, ...claims }, own)
    const headers = { Identity, Privacy: 'id' }
    return reason(await node.screen({ from: CALLER, headers }), 'shaken').detail
  }
  const details = [await withheld(), await withheld({ orig: tn('+13035550199') })]
  await pin(node, own.chain, x5u)
  details.push(await withheld())
  expect(details[2]).toMatch(/^cert:[\w-]{22} signed/)
  expect(details.join()).not.toContain('3035550')
})

test('a SIP INVITE is verified, and its fork too, but not another call', async () => {
  const node = await open()
  const client = await udpClient(node.endpoints.sip)
  const y = await signed()
  const scores = []
  for (const callId of ['one', 'one', 'two']) {
    const request = sipRequest({
      uri: `sip:${CALLEE}@b.example`,
      headers: { y, 'Call-ID': callId },
    })
    scores.push(/score=(\d+)/.exec((await client.ask(request)).header('Vouchline-Verdict'))[1])
  }
  expect(scores).toEqual(['15', '15', '20'])
})

test('verstat counts only from a listed trunk, and never verifies', async () => {
  const node = await open({ shaken: { verstatTrunks: '192.0.2.0/28' } })
  const from = async (source: string | undefined, verstat: string, more = {}) => {
    const headers = {
      'P-Asserted-Identity': `<tel:${CALLER};verstat=${verstat}>`,
      From: `<tel:${CALLER};verstat=TN-Validation-Passed>`,
      ...more,
    }
    const verdict = await node.screen({ from: CALLER, source, headers })
    return [verdict.identity, reason(verdict, 'shaken')?.points]
  }
  expect(await from('192.0.2.1', 'TN-Validation-Passed')).toEqual(['unverified', -3])
  expect(await from('192.0.2.1', 'TN-Validation-Passed-B')).toEqual(['unverified', -1])
  expect(await from('192.0.2.1', 'TN-Validation-Failed')).toEqual(['unverified', 10])
  expect(await from('192.0.2.99', 'TN-Validation-Passed')).toEqual(['unverified', undefined])
  expect(await from(undefined, 'TN-Validation-Failed')).toEqual(['unverified', undefined])
  const Identity = await signed()
  expect(await from('192.0.2.1', 'TN-Validation-Failed', { Identity })).toEqual(['verified', -5])
})

test('a failed verstat stops no call, whatever its weight', async () => {
  const screening = { weights: { shaken: 100 } }
  const node = await open({ screening, shaken: { verstatTrunks: '192.0.2.1' } })
  const From = `<sip:${CALLER};verstat=TN-Validation-Failed@carrier.example>;tag=1`
  const request = sipRequest({ headers: { From, 'Vouchline-Source': '192.0.2.1' } })
  const reply = await (await udpClient(node.endpoints.sip)).ask(request)
  expect([reply.status, reply.header('Vouchline-Verdict')]).toEqual([
    302,
    expect.stringContaining('action=label'),
  ])
})
