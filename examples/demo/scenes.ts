import type { Authority } from 'vouchline'
import { type Member, placed, show, until } from './stage.js'

export interface Cast {
  ca: Authority
  a: Member
  b: Member
  c: Member
  d: Member
}

const ALICE = '+12025550101'
const BOB = '+13035550102'

export async function identityScenes({ a, b }: Cast): Promise<void> {
  const call = await placed(a, ALICE, BOB)
  show(
    'a.example signs a call, and b.example verifies it.',
    await b.screen({ ...call, callId: '1' }),
  )
  show('Someone copies its headers to another call.', await b.screen({ ...call, callId: '2' }))
  show(
    'A stranger calls from the telephone network.',
    await b.screen({ from: '(646) 555-0150', to: BOB }),
  )
}

export async function originScenes({ a, b }: Cast): Promise<void> {
  await a.api('PUT', '/v1/domain', { signsAllCalls: true })
  await a.outbound({ from: ALICE, to: BOB })
  show(
    'A carrier strips the headers, so b.example asks a.example.',
    await b.screen({ from: ALICE, to: BOB }),
  )

  console.log(
    '\n(A node denies no call in its first ten seconds, so the next scene waits for those.)',
  )
  const spoofed = { from: '+12025550177', to: BOB }
  await b.addEntry({ owner: BOB, list: 'allow', entry: spoofed.from, note: 'the bank' })
  await until(async () => (await b.check(spoofed)).identity === 'spoofed')
  show("A spammer borrows the number of the callee's bank.", await b.screen(spoofed))
}

export async function listScenes({ b }: Cast): Promise<void> {
  await b.addEntry({ owner: 'domain', list: 'block', entry: '+1900*', note: 'premium rate' })
  await b.addEntry({ owner: BOB, list: 'allow', entry: '+19005550111' })
  const blocked = { from: 'tel:+1-900-555-0199', to: '+13035550103' }
  show('b.example blocks a range of numbers.', await b.screen(blocked))
  show(
    "A subscriber's own list beats the domain's.",
    await b.screen({ from: '9005550111', to: BOB }),
  )
  await b.outbound({ from: blocked.to, to: '911' })
  show('After an emergency call, even a blocked caller rings.', await b.screen(blocked))
}

export async function referralScenes({ a, b, c }: Cast): Promise<void> {
  const [friend, stranger] = ['+13125550105', '+12025550106']
  await b.addEntry({ owner: BOB, list: 'allow', entry: friend })
  for (const entry of [BOB, stranger]) await c.addEntry({ owner: friend, list: 'allow', entry })
  show("A friend of the callee's friend calls.", await b.screen(await placed(a, stranger, BOB)))
}

export async function reputationScenes({ a, b, c, d }: Cast): Promise<void> {
  const call = { from: '+16465550166', to: '+14155550104' }
  for (const member of [a, b, c]) {
    for (const to of ['1001', '1002']) {
      const { id } = await member.screen({ ...call, to })
      await member.api('POST', '/v1/reports', { id, spam: true })
    }
  }
  await until(async () =>
    (await d.check(call)).reasons.some(({ detail }) => detail.includes('6 reports')),
  )
  show('Callees in three domains report a caller, who then tries a fourth.', await d.screen(call))
}

export async function revocationScenes({ ca, a, b, d }: Cast): Promise<void> {
  const call = await placed(d, '+14155550104', BOB)
  const { crl } = await ca.revoke({ domain: d.domain })
  await a.api('PUT', '/v1/crl', crl.pem)
  await until(
    async () =>
      (await b.api<{ status: string }>('GET', '/v1/domains/d.example')).status === 'revoked',
  )
  show('The CA revokes d.example, and a.example publishes the list.', await b.screen(call))
}
