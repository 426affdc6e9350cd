import { expect, test } from 'vitest'
import { FETCH_LIMITS } from '../../../node/shaken/fetcher.js'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../protocol/time.js'
import { CALLER, identity, pin, present, tn, trusting, X5U } from '../../support/shaken.js'
import { crlOf, pki } from '../../support/shaken-pki.js'

/** Only ever handed to the stand-in for `fetch`: nothing in this file opens a connection to it. */
const PUBLIC = '11.22.33.44'
const CRL_URL = 'https://crl.example/ca.crl'
const plain = await pki()
const revocable = await pki({ leaf: { crlUrl: CRL_URL } })
const never = () => new Promise(() => undefined)

async function fetching({ world = plain, deadlineMs = 10_000, shaken = {} } = {}) {
  const web = {
    nowMs: Date.now(),
    addresses: [PUBLIC],
    pages: { [X5U]: () => world.leaf.chain } as Record<string, () => unknown>,
    lookups: [] as string[],
    requests: [] as { url: string; address: string; signal: AbortSignal }[],
    count: (url = X5U) => web.requests.filter((each) => each.url === url).length,
  }
  const options = {
    now: () => web.nowMs,
    async lookup(host: string) {
      web.lookups.push(host)
      return web.addresses
    },
    async fetch(url: string, limits) {
      web.requests.push({ url, ...limits })
      return Buffer.from(await (web.pages[url] ?? web.pages.other)())
    },
  }
  const settings = {
    screening: { deadlineMs },
    shaken: { fetch: true, fetchTimeoutMs: 60_000, ...shaken },
  }
  const node = await trusting({ root: world.root }, { options, settings })
  const sign = (claims = {}) => identity(world.leaf, { nowMs: web.nowMs, ...claims })
  const call = async (claims = {}) => present(node, await sign(claims))
  return { node, web, sign, call }
}

test('nothing is looked up or fetched until the settings allow it', async () => {
  const { web, call } = await fetching({ shaken: { fetch: undefined } })
  expect((await call()).detail).toBe(`the certificate at ${X5U} is not pinned, and fetching is off`)
  expect([web.lookups, web.requests]).toEqual([[], []])
})

test('a chain is fetched once a day from the checked address, and outlasts an outage', async () => {
  const { web, call } = await fetching()
  const verdicts = await Promise.all([call(), call(), call()])
  web.nowMs += 23 * HOUR_MS
  verdicts.push(await call())
  expect(web.requests).toMatchObject([{ url: X5U, address: PUBLIC }])
  web.nowMs += 2 * HOUR_MS
  web.pages[X5U] = () => Promise.reject(new Error('down'))
  verdicts.push(await call(), await call())
  expect(web.count()).toBe(2)
  expect(verdicts.map((each) => each.identity)).toEqual(Array(6).fill('verified'))
})

test('a URL that breaks a rule is not even looked up', async () => {
  const { web, call } = await fetching()
  for (const [x5u, why] of [
    ['http://certs.example/a.pem', 'not https'],
    ['https://certs.example:444/a.pem', 'port'],
    ['https://user@certs.example/a.pem', 'user name'],
    ['https://certs.example/a.pem?b', 'query'],
    ['https://certs.example/a.pem#', 'fragment'],
    ['https://certs.example/a.pem;b', 'parameters'],
    ['https://127.0.0.1/a.pem', 'private or special'],
    ['https://0x7f.1/a.pem', 'private or special'],
    ['https://[::1]:8443/a.pem', 'private or special'],
  ]) {
    expect((await call({ x5u })).detail.split('not pinned')[1], x5u).toContain(why)
  }
  expect([web.lookups, web.requests]).toEqual([[], []])
})

test('a host with any private or special address is not contacted', async () => {
  const { web, call } = await fetching()
  const special =
    '127.0.0.1 0.0.0.0 10.0.0.1 172.16.0.1 192.168.0.1 100.64.0.1 169.254.0.1 192.0.2.1 ' +
    '198.18.0.1 224.0.0.1 ::1 :: fd00::1 fe80::1 ::ffff:10.0.0.1 ::a00:1 64:ff9b::a00:1 2002:a00:1::'
  for (const [index, address] of special.split(' ').entries()) {
    web.addresses = [PUBLIC, address]
    const { detail } = await call({ x5u: `https://certs.example:8443/${index}` })
    expect(detail, address).toContain('private or special address')
  }
  expect(web.requests).toEqual([])
})

test.each([
  ['a web page', () => '<html>', 'sent something else'],
  ['too much', () => plain.leaf.chain + ' '.repeat(70_000), 'over 65536 bytes'],
  ['an error', () => Promise.reject(new Error('secret')), 'cannot be reached'],
  ['nothing', never, 'took too long'],
])('a server that sends %s is left alone for a minute', async (_, page, why) => {
  const { web, call } = await fetching({ shaken: page === never ? { fetchTimeoutMs: 20 } : {} })
  web.pages[X5U] = page
  for (const _ of [1, 2]) {
    expect(await call()).toMatchObject({ points: 0, detail: expect.stringContaining(why) })
  }
  expect(web.count()).toBe(1)
  web.nowMs += MINUTE_MS
  web.pages[X5U] = () => plain.leaf.chain
  expect((await call()).identity).toBe('verified')
})

test('a slow fetch is a gap for this call, and goes on for the next', async () => {
  const { web, call } = await fetching({ deadlineMs: 20 })
  let answer: (chain: string) => void
  web.pages[X5U] = () => new Promise((resolve) => (answer = resolve))
  const late = await call()
  expect(late).toMatchObject({ action: 'allow', identity: 'unverified' })
  expect(late.reasons.at(-1).detail).toBe('not checked: no result within 20 ms')
  answer(plain.leaf.chain)
  expect((await call()).identity).toBe('verified')
  expect(web.count()).toBe(1)
})

test('a dead server behind one header does not hold up another', async () => {
  const { node, web, sign } = await fetching()
  web.pages.other = never
  const verdict = await present(node, [await sign({ x5u: `${X5U}2` }), await sign()])
  expect(verdict.identity).toBe('verified')
  expect(JSON.stringify(verdict.reasons)).not.toContain('not checked')
})

test('a pinned chain, a token that does not fit and a blocked caller cause no fetch', async () => {
  const { node, web, call } = await fetching()
  await call({ orig: tn('+13035550199') })
  await call({ nowMs: web.nowMs - HOUR_MS })
  await pin(node, plain.leaf.chain, `${X5U}2`)
  expect((await call({ x5u: `${X5U}2` })).identity).toBe('verified')
  await node.list('domain', 'block', CALLER)
  expect((await call()).action).toBe('reject')
  expect(web.lookups).toEqual([])
})

test('only so many fetches run at once, and a stop ends them', async () => {
  const { node, web, call } = await fetching({ deadlineMs: 1 })
  web.pages.other = never
  for (let n = 0; n < FETCH_LIMITS.atOnce; n++) await call({ x5u: X5U + n })
  expect((await call()).detail).toContain('too much is being fetched')
  await node.stop()
  expect(web.requests.map(({ signal }) => signal.aborted)).toEqual(Array(8).fill(true))
})

test('a flood of new URLs is rationed', async () => {
  const { web, call } = await fetching()
  web.pages.other = () => ''
  for (let n = 0; n < FETCH_LIMITS.burst + 5; n++) await call({ x5u: X5U + n })
  expect(web.requests).toHaveLength(FETCH_LIMITS.burst)
  web.nowMs += 1000
  expect((await call()).identity).toBe('verified')
})

test('a CRL is fetched again when it is due, and a revocation outlasts an outage', async () => {
  const { web, call } = await fetching({ world: revocable })
  web.pages[CRL_URL] = () => crlOf(revocable.ca, [], { days: 0.25 })
  for (const _ of [1, 2]) expect((await call()).detail).toMatch(/may use this number$/)
  expect(web.count(CRL_URL)).toBe(1)
  web.nowMs += 7 * HOUR_MS
  web.pages[CRL_URL] = () => crlOf(revocable.ca, [revocable.leaf])
  expect((await call()).detail).toContain('revoked')
  web.nowMs += 9 * DAY_MS
  web.pages[CRL_URL] = () => Promise.reject(new Error('down'))
  expect((await call()).detail).toContain('revoked')
})

test.each([
  ['slow', never, 'still being fetched'],
  ['down', () => Promise.reject(new Error('down')), 'cannot be reached'],
  ["someone else's", () => crlOf(plain.ca, [revocable.leaf]), 'no trusted certificate signed it'],
])('a CRL that is %s is noted, and is no gap', async (_, page, why) => {
  const { node, web, call } = await fetching({
    world: revocable,
    deadlineMs: page === never ? 40 : 10_000,
  })
  await pin(node, revocable.leaf.chain)
  web.pages[CRL_URL] = page
  expect(await call()).toMatchObject({ identity: 'verified', detail: expect.stringContaining(why) })
  expect(await node.metric('unchecked')).toBe(0)
})

test('the CRL that an untrusted chain names is not fetched', async () => {
  const { node, web } = await fetching()
  web.pages[X5U] = () => revocable.leaf.chain
  expect((await present(node, await identity(revocable.leaf))).detail).toContain('no trusted root')
  expect(web.lookups).toEqual(['certs.example'])
})
