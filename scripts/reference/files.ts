import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { apiReference } from './api.js'
import { cliReference } from './cli.js'
import { settingsJsonSchema } from './json-schema.js'
import { settingsReference } from './settings.js'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** Each page has one generated part, between two comments. */
const PAGES: Record<string, () => string | Promise<string>> = {
  'docs/settings.md': settingsReference,
  'docs/api.md': apiReference,
  'docs/cli.md': cliReference,
}
const PART = /(<!-- generated: [\w ]+ -->\n)[\s\S]*?(<!-- end generated -->)/

/** What each generated file should hold now, by its path. */
export async function generateFiles(): Promise<Map<string, string>> {
  const files = new Map([
    ['vouchline.schema.json', `${JSON.stringify(settingsJsonSchema(), null, 2)}\n`],
  ])
  for (const [name, generate] of Object.entries(PAGES)) {
    const page = await readFile(join(ROOT, name), 'utf8')
    if (!PART.test(page)) throw new Error(`${name} lacks the comments around its generated part`)
    const part = (await generate()).trim()
    files.set(
      name,
      page.replace(PART, (_, start, end) => `${start}\n${part}\n\n${end}`),
    )
  }
  return files
}
