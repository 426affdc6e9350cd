import { mkdir } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { DESKTOP, launch, PHONE, visit } from './support/browser.js'
import { openDemo, PLACES } from './support/demo.js'

// Makes the README's picture from simulated calls. Given a folder, it fills that instead, with
// every page at both widths and in both themes.

const README_PICTURE = fileURLToPath(new URL('../../docs/images/console.png', import.meta.url))
const [folder] = process.argv.slice(2)
const demo = await openDemo()
const browser = await launch()

async function forReadme() {
  const { page, signIn } = await visit(browser, demo.node.url, {
    viewport: { width: 1200, height: 720 },
  })
  await signIn(demo.tokens.admin)
  await page.screenshot({ path: README_PICTURE })
}

async function everyPage(folder: string, role: string, width: string, colorScheme: string) {
  const viewport = width === 'phone' ? PHONE : DESKTOP
  const { page, signIn, go, settle, faults, close } = await visit(browser, demo.node.url, {
    viewport,
    colorScheme,
  })
  const shoot = async (place: string) => {
    // Taller, and not the full page, so that bars stay at the window's edges.
    const height = Math.min(1500, await page.evaluate('document.documentElement.scrollHeight'))
    await page.setViewportSize({ ...viewport, height })
    await settle()
    const name = [width, colorScheme, role, place.replace(/\?(\w+).*/, '-$1')].join('-')
    await page.screenshot({ path: join(folder, `${name}.png`) })
    await page.setViewportSize(viewport)
  }
  await shoot('sign-in')
  await signIn(demo.tokens[role])
  for (const place of PLACES[role]) {
    await go(place)
    if (place === 'calls') await page.locator('.summary').nth(1).click()
    await shoot(place)
  }
  for (const fault of faults) console.error(fault)
  await close()
}

try {
  if (folder) await mkdir(folder, { recursive: true })
  else await forReadme()
  for (const role of folder ? Object.keys(PLACES) : []) {
    for (const width of ['desktop', 'phone']) {
      for (const theme of ['light', 'dark']) await everyPage(folder, role, width, theme)
    }
  }
} finally {
  await browser.close()
  await demo.close()
}
