import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { BOB, daysAgo, mail, mbox, subscriber } from './support.js'

async function mailer(owner = BOB) {
  const parts = await subscriber(owner)
  const upload = async (file: string | Buffer, query = '') =>
    (await parts.node.http('POST', `${parts.base}/mail${query}`, file)).body
  const values = async () => (await parts.list()).map(({ value }) => value).sort()
  return { ...parts, upload, values }
}

test('sent mail gives Message-IDs and recipients, which expire by its date', async () => {
  const { node, clock, upload, values, credit } = await mailer()
  const Cc = `Team: "Doe, J" <Jo@Shop.example>,\n\t3035550142@mail.example;, ${BOB}`
  const file = mbox([mail('desk', { Cc, Date: daysAgo(80) }), mail('sales'), mail('sales')])
  const summary = { imported: 2, duplicates: 1, added: { messageIds: 2, addresses: 3 } }
  expect(await upload(file, '?dryRun=true')).toMatchObject(summary)
  expect(await values()).toEqual([])
  expect(await upload(file)).toMatchObject(summary)
  expect(await upload(file)).toMatchObject({ imported: 0, duplicates: 3 })
  for await (const [, stored] of node.services.store.table('relations').scan()) {
    expect(JSON.stringify(stored)).not.toContain('confidential')
  }
  const headers = { References: '<desk@mail.b.example>' }
  expect((await credit({ headers })).points).toBe(-40)
  expect((await credit({ from: 'jo@shop.example' })).points).toBe(-15)
  expect(await credit({ from: '+13035550142' })).toBeUndefined()
  clock.advance(11 * DAY_MS)
  expect(await credit({ headers })).toBeUndefined()
  expect((await credit({ from: 'sales@shop.example' })).points).toBe(-15)
})

test('mail that the subscriber did not send is skipped, with its place and reason', async () => {
  const { upload, values } = await mailer()
  const cases = [
    [{ From: `"${BOB}" <spam@x.example>` }, /is from "spam@x.example"/],
    [{ 'Delivered-To': BOB }, /From may be forged/],
    [{ 'Auto-Submitted': 'auto-replied' }, /automatically/],
    [{ 'X-Unsent': '1' }, /draft/],
    [{ Date: daysAgo(91) }, /over 90 days ago/],
    [{ Date: '01/02/2026' }, /Date "01\/02\/2026"/],
    [{ From: undefined }, /no From/],
    [{ To: undefined, 'Message-ID': undefined }, /no Message-ID/],
  ]
  const kept = mail('desk', { From: 'BOB+x@b.example' }, 'From here on\nTo: body@x.example')
  const file = mbox([...cases.map(([headers]) => mail('bad', headers)), kept])
  const starts = file.split('\n').flatMap((text, n) => (text.startsWith('From bob') ? n + 1 : []))
  expect((await upload(file)).skipped).toEqual(
    cases.map(([, why], n) => ({
      message: n + 1,
      line: starts[n],
      reason: expect.stringMatching(why),
    })),
  )
  expect(await values()).toEqual(['desk@mail.b.example', 'desk@shop.example'])
})

test('a number needs its mail address, and a wrong one is pointed out', async () => {
  const { upload } = await mailer('+12025550100')
  const file = mail('desk')
  expect((await upload(file)).detail).toMatch(/mail address as --from/)
  expect((await upload(file, '?from=rob@b.example')).warnings[0]).toContain(`"${BOB}" wrote 1`)
  expect((await upload(file, `?from=rob@b.example,${BOB}`)).imported).toBe(1)
})

test('a mass mailing gives only its Message-ID, and says so', async () => {
  const { upload, values } = await mailer()
  const To = Array.from({ length: 51 }, (_, n) => `n${n}@x.example`).join(', ')
  expect((await upload(mail('all', { To }))).warnings[0]).toMatch(/over 50 recipients/)
  expect(await values()).toEqual(['all@mail.b.example'])
})

test('an unreadable file changes nothing', async () => {
  const { upload, values } = await mailer()
  for (const file of ['', 'name,number\n', 'Title: x\n\ntext', Buffer.from('504b0304ff', 'hex')]) {
    expect((await upload(file)).detail).toMatch(/export the mail as mbox or .eml/)
  }
  expect(await values()).toEqual([])
})

test('an import over the limit is refused whole, and expired relations make room', async () => {
  const { node, base, clock, upload } = await mailer()
  const batch = (name: string, count: number) =>
    mbox(Array.from({ length: count }, (_, n) => mail(`${name}${n}`)))
  expect((await upload(batch('a', 5001))).detail).toMatch(/over 5000 addresses.*--days/)
  expect((await upload(batch('a', 5000), '?days=2')).imported).toBe(5000)
  expect((await upload(batch('b', 1))).detail).toMatch(/would have 5001 addresses/)
  const typed = { label: 'Shop', address: 'c@x.example' }
  expect((await node.http('POST', `${base}/addresses`, typed)).status).toBe(413)
  clock.advance(2 * DAY_MS)
  expect((await upload(batch('b', 1))).added).toEqual({ messageIds: 1, addresses: 1 })
})
