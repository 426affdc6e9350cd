import { readFileSync } from 'node:fs'
import type { Browser } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { loneNode } from '../support/nodes.js'
import { launch, PHONE, visit } from './support/browser.js'

const CALLER = '+13035550142'
let browser: Browser
beforeAll(async () => {
  browser = await launch()
})
afterAll(() => browser?.close())

async function consoleOf(node, options = {}) {
  const tab = await visit(browser, node.endpoints.http, options)
  onTestFinished(() => tab.close())
  tab.page.on('dialog', (dialog) => dialog.accept())
  const sees = (text: string | RegExp) => tab.page.getByText(text).first().waitFor()
  return { ...tab, sees }
}

test('by keyboard alone, an operator finds a blocked call, allows it and sees the next one pass', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', '+1303*', { note: 'too wide' })
  await node.screen({ from: CALLER })
  await node.screen({ from: '+14155550100' })
  const { page, signIn, sees, faults } = await consoleOf(node)
  const tabTo = async (text: RegExp) => {
    for (let presses = 0; presses < 30; presses++) {
      await page.keyboard.press('Tab')
      if (
        text.test(
          await page.evaluate(() => document.activeElement.closest('a, button')?.textContent),
        )
      )
        return
    }
    throw new Error(`Tab never reaches ${text}`)
  }
  await signIn(node.token)
  await tabTo(/^Inbound calls/)
  await page.keyboard.press('Enter')
  await expect.poll(() => page.locator('.call').count()).toBe(2)
  await page.keyboard.press('/')
  await page.keyboard.type('555-0142')
  await expect.poll(() => page.locator('.call').count()).toBe(1)
  await tabTo(/Blocked/)
  await page.keyboard.press('Enter')
  const reason = page.getByRole('list', { name: 'Reasons' }).getByRole('listitem')
  expect(await reason.textContent()).toContain(
    "+100+1303* is on the domain's block list (too wide)",
  )
  const [bar, track] = [
    await reason.locator('.bar').boundingBox(),
    await reason.locator('.track').boundingBox(),
  ]
  expect([bar.x - track.x, bar.width]).toEqual([track.width / 2, track.width / 2])
  await tabTo(/Allow caller/)
  await page.keyboard.press('Enter')
  await sees('The next such call will ring.')

  expect(await node.screen({ from: CALLER })).toMatchObject({ action: 'allow' })
  await page.getByRole('button', { name: 'Show new calls' }).press('Enter')
  await expect
    .poll(() => page.locator('.verdict').allTextContents())
    .toEqual(['Allowed', 'Blocked'])
  expect(faults).toEqual([])
})

test('on a phone, a subscriber uploads contacts and looks after their own things alone', async () => {
  const node = await loneNode()
  const own = node.number()
  const { token } = await node.api('POST', '/v1/tokens', { role: 'subscriber', subscriber: own })
  await node.list('domain', 'block', '+1303*')
  await node.screen({ from: '+14155550111', to: node.number(1) })
  await node.screen({ from: '+14155550122', headers: { Privacy: 'id' } })
  const { page, signIn, go, button, field, sees, faults } = await consoleOf(node, {
    viewport: PHONE,
  })
  await signIn(token)
  expect(await page.locator('.parties').allTextContents()).toEqual(['Withheld'])
  await page.locator('.summary').click()
  await sees('There is no number to put on a list.')
  expect(await page.content()).not.toMatch(/41555501/)

  await page.getByRole('link', { name: 'Lists' }).click()
  const cards = ['(303) 555-0142', 'no number'].map(
    (tel) => `BEGIN:VCARD\r\nVERSION:3.0\r\nFN:Zoë Müller\r\nTEL:${tel}\r\nEND:VCARD\r\n`,
  )
  await field('File').setInputFiles({
    name: 'phone.vcf',
    mimeType: 'text/vcard',
    buffer: Buffer.from(`\ufeff${cards.join('')}`, 'utf16le'),
  })
  await button('Upload').click()
  await sees(/1 entry added.*1 line skipped/)
  await page.getByRole('row', { name: /\+13035550142.*Zoë Müller/ }).waitFor()
  expect(await node.screen({ from: CALLER })).toMatchObject({ action: 'allow' })
  const [saved] = await Promise.all([page.waitForEvent('download'), button('Save as CSV').click()])
  expect(readFileSync(await saved.path(), 'utf8')).toContain('Zoë Müller')
  await button('Take back').click()
  await sees('Nobody is on this list')

  await go('addresses')
  await field('For whom').fill('Dentist')
  await button('Create').click()
  const address = await page.locator('.copyable code').first().textContent()
  expect((await node.screen({ from: '+16175550100', to: address })).reasons).toContainEqual(
    expect.objectContaining({ check: 'cross-media' }),
  )
  await field('New code').fill('481516')
  await button('Set code').click()
  await sees('A code is set')

  await go('settings')
  await field('Withheld callers').selectOption('reject')
  await button('Add a period').click()
  await button('Save').click()
  await sees('Saved; it applies')
  expect(await node.screen({ from: '' })).toMatchObject({ action: 'reject' })

  await go('lists?owner=domain&list=block')
  await sees('Nobody is on this list')
  await go('tokens')
  await sees('No such page')
  expect(faults).toEqual([])
})

test('an operator tries a rule, sets a policy, hands out a token and works through the queues', async () => {
  const node = await loneNode({ settings: { stages: { consent: { methods: ['MESSAGE'] } } } })
  const { page, signIn, go, button, field, sees, faults } = await consoleOf(node)
  await signIn(node.token)

  await go('rules?owner=')
  await field('Name').fill('texts / strangers')
  await field('When, in CEL').fill("call.method == 'MESSAGE' || call.caller.startsWith('+1900')")
  await field('Then').selectOption('challenge')
  await field('Caller').fill('+19005550100')
  await field('Callee').fill(node.number())
  await button('Try').click()
  await sees('The rule matches.')
  await button('Save').click()
  await button('Edit texts / strangers').click()
  await field('Note').fill('ask first')
  await button('Save').click()
  await page.getByRole('row', { name: /ask first/ }).waitFor()

  const message = { from: CALLER, method: 'MESSAGE' }
  expect((await node.screen(message)).action).not.toBe('allow')
  await node.report({ from: '+14155550100' })
  await go('overview')
  await page.getByRole('link', { name: '1 consent request is waiting.' }).click()
  await button('Approve').click()
  await sees('Nobody is waiting')
  expect((await node.screen(message)).action).toBe('allow')
  await go('reports')
  await button('Uphold and block').click()
  await sees('No report is waiting')

  await go('policies')
  await page.getByLabel('Monitor mode').check()
  await button('Save').click()
  await sees('Monitor mode is on')
  expect(await node.screen({ from: '+14155550100' })).toMatchObject({
    action: 'allow',
    unmonitored: 'reject',
  })

  await go('tokens')
  await field('Subscriber').fill('bob')
  await button('Create').click()
  const token = await page.locator('.copyable code').textContent()
  expect(await node.api('GET', '/v1/me', undefined, { token })).toMatchObject({
    subscriber: 'bob@b.example',
  })
  await go('audit?search=bob')
  expect(await page.locator('tbody tr').allTextContents()).toEqual([
    expect.stringContaining('Create a token'),
  ])
  expect(faults).toEqual([])
})

test('a wrong token, bad input, a revoked token and a stopped node each get a plain message', async () => {
  const node = await loneNode()
  const create = (role: string) => node.api('POST', '/v1/tokens', { role })
  const [proxy, admin] = [await create('proxy'), await create('admin')]
  const { page, signIn, go, button, field, sees } = await consoleOf(node)
  for (const [token, message] of [
    ['vl_wrong', 'knows no such token'],
    [proxy.token, "is a proxy's"],
  ]) {
    await field('Token').fill(token)
    await button('Sign in').click()
    await sees(message)
  }
  await signIn(admin.token)
  await sees('No calls in this period')
  await go('federation')
  await sees('This node works alone')
  await go('lists')
  await field('Number or address').fill('junk')
  await button('Add').click()
  await sees(/"junk" is not a list entry; write a number/)
  expect(await field('Number or address').inputValue()).toBe('junk')

  await node.api('DELETE', `/v1/tokens/${admin.id}`)
  await go('calls')
  await sees('Your token is no longer valid')
  await signIn(node.token)
  await page.reload()
  await sees('No calls yet')
  await node.stop()
  await sees('The node does not answer')
  await button('Sign out').click()
  expect(await page.evaluate(() => localStorage.length + sessionStorage.length)).toBe(0)
})
