import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { type Browser, chromium } from 'playwright-core'

export const DESKTOP = { width: 1280, height: 800 }
export const PHONE = { width: 375, height: 740 }
/** Chromium would otherwise call home. */
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

export function launch() {
  const onPath = (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => [join(folder, 'chromium'), join(folder, 'chromium-browser')])
  const executablePath = process.env.CHROMIUM ?? onPath.find((file) => existsSync(file))
  if (!executablePath)
    throw new Error('there is no chromium on the PATH; install it, or set CHROMIUM')
  return chromium.launch({ executablePath, args: FLAGS })
}

/** A fresh browser profile at a node's console, which notes all that goes wrong. */
export async function visit(browser: Browser, url: string, options = {}) {
  const context = await browser.newContext({
    viewport: DESKTOP,
    locale: 'en-GB',
    timezoneId: 'UTC',
    ...options,
  })
  context.setDefaultTimeout(20_000)
  const page = await context.newPage()
  const faults: string[] = []
  const underway = new Set()
  // Chromium logs every breach of the content security policy, and every refused request.
  page.on('console', (message) => {
    if (['error', 'warning'].includes(message.type())) faults.push(message.text())
  })
  page.on('pageerror', (error) => faults.push(String(error)))
  page.on('request', (request) => {
    underway.add(request)
    if (new URL(request.url()).origin !== url) faults.push(`asked for ${request.url()}`)
  })
  page.on('requestfinished', (request) => underway.delete(request))
  page.on('requestfailed', (request) => underway.delete(request))
  await page.goto(url)

  /** Waits until the page has drawn all that it asked for. */
  async function settle() {
    do {
      await page.evaluate(
        'new Promise((done) => requestAnimationFrame(() => setTimeout(done, 20)))',
      )
    } while (underway.size > 0 || (await page.locator('.loading').count()) > 0)
  }
  return {
    page,
    faults,
    settle,
    close: () => context.close(),
    button: (name: string | RegExp) => page.getByRole('button', { name, exact: true }),
    field: (label: string) => page.getByLabel(label, { exact: true }),
    async signIn(token: string) {
      await page.getByLabel('Token').fill(token)
      await page.keyboard.press('Enter')
      await page.getByRole('navigation', { name: 'Console' }).waitFor()
      await settle()
    },
    async go(place: string) {
      await page.evaluate(`location.hash = ${JSON.stringify(`#/${place}`)}`)
      await settle()
    },
  }
}
