import type { Browser } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { DESKTOP, launch, PHONE, visit } from './support/browser.js'
import { openDemo, PLACES } from './support/demo.js'

const MARK = `<b id=made>'"><img src=x onerror=a()>`
/** The pages with text that someone else chose. */
const MARKED = {
  admin: /^(overview|calls|lists|rules|subscribers\?|federation|tokens|audit)/,
  subscriber: /^(calls|lists|addresses)/,
}

let browser: Browser
let demo: Awaited<ReturnType<typeof openDemo>>
beforeAll(async () => {
  browser = await launch()
  demo = await openDemo({ calls: 60, members: 3, mark: MARK })
})
afterAll(() => Promise.all([browser?.close(), demo?.close()]))

async function signedIn(role: string, options = {}) {
  const tab = await visit(browser, demo.node.url, options)
  onTestFinished(() => tab.close())
  await tab.signIn(demo.tokens[role])
  return tab
}

test.each([
  ['admin', 'light'],
  ['subscriber', 'dark'],
])(
  'each page of the %s keeps markup as text, fits both widths and logs no error',
  async (role, colorScheme) => {
    const { page, go, settle, faults } = await signedIn(role, { colorScheme })
    expect(await page.locator('html').getAttribute('data-theme')).toBe(colorScheme)
    const menu = await page
      .locator('.side nav a')
      .evaluateAll((links) => links.map(({ hash }) => hash))
    expect(menu).toEqual([...new Set(PLACES[role].map((place) => `#/${place.split('?')[0]}`))])
    for (const place of PLACES[role]) {
      await go(place)
      if (place === 'calls') await page.locator('.summary').first().click()
      const text = await page.locator('main').textContent()
      if (MARKED[role].test(place)) expect(text, place).toContain(MARK)
      expect(await page.locator('#made, main img, [role=alert]').count(), place).toBe(0)
      for (const viewport of [PHONE, DESKTOP]) {
        await page.setViewportSize(viewport)
        await settle()
        expect(await page.evaluate(() => document.documentElement.scrollWidth), place).toBe(
          viewport.width,
        )
      }
    }
    expect(faults).toEqual([])
  },
)

test("markup in any of a peer's fields stays text", async () => {
  const { page, go, faults } = await signedIn('admin')
  // A real node refuses such fields, so they are put into its replies on the way.
  await page.route(/\/v1\/(peers|domains)/, async (route) => {
    const path = route.request().url().includes('peers') ? '/v1/peers' : '/v1/domains/alder.example'
    const taint = (name: string, value: unknown) => {
      if (name === 'nodes') return [{ peerId: MARK, addresses: [MARK], lastError: MARK }]
      return ['domain', 'class'].includes(name) ? `${value}${MARK}` : value
    }
    await route.fulfill({ body: JSON.stringify(await demo.node.api('GET', path), taint) })
  })
  await go('federation')
  expect(await page.locator('.facts').textContent()).toContain(`Last error${MARK}`)
  expect(await page.locator('svg.federation').textContent()).toContain(`bonded${MARK}`)
  expect(await page.locator('table').textContent()).toContain(`alder.example${MARK}`)
  expect(await page.locator('#made, main img').count()).toBe(0)
  expect(faults).toEqual([])
})

test('the picture shows links and standing, a recording plays, and a subscriber is restored', async () => {
  const { page, go, button, faults } = await signedIn('admin')
  await go('federation')
  expect(
    await page
      .locator('svg.federation a')
      .evaluateAll((links) => links.map((link) => link.ariaLabel)),
  ).toEqual([
    'harbour.example, this domain',
    'alder.example, class bonded, standing 100, Linked',
    'birch.example, class membership, standing 100, Linked',
    expect.stringMatching(/^cheapcalls.example, class open, standing \d\d?, No link$/),
  ])
  await go('reports')
  await button('Play the recording').click()
  await expect.poll(() => page.locator('audio').evaluate((audio) => audio.duration)).toBe(1)
  await go('overview')
  await page.getByRole('link', { name: /for spamming/ }).click()
  await button('Restore').click()
  await page.getByText('Nobody is grey-listed').waitFor()
  expect(faults).toEqual([])
})

test('the browser is told to refuse inline code and markup', async () => {
  const { page, faults } = await signedIn('admin')
  const { headers } = await fetch(demo.node.url)
  expect(headers.get('content-security-policy')).toMatch(
    /^default-src 'none'; script-src 'self'; style-src 'self';/,
  )
  await expect(page.evaluate('document.body.innerHTML = "<b>x</b>"')).rejects.toThrow(/TrustedHTML/)
  await page.evaluate('document.body.setAttribute("style", "color: red")')
  await expect.poll(() => faults.join()).toMatch(/inline style/)
})
