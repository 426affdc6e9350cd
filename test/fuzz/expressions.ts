import { readdirSync, readFileSync } from 'node:fs'
import { transformSync } from 'esbuild'
import fc from 'fast-check'
import { parseAst } from 'vitest/node'
import type { Target } from './target.js'

const ROOT = new URL('../../', import.meta.url)

/** The starts of those that are not linear, but whose input is cut short before they see it. */
const BOUNDED: Record<string, string[]> = {
  // An error's message, which quotes at most 80 characters.
  'node/sip/redirect-server.ts': [String.raw`"(?:\\.|`],
  // The first 200 characters of a cell.
  'node/subscribers/importers/csv-layout.ts': [String.raw`\p{L}.*[,;`],
  // A value of up to 512 characters.
  'node/subscribers/importers/phone-field.ts': [String.raw`(?<=[\d)]) ?`],
}

function literalsIn(file: string) {
  const { code } = transformSync(readFileSync(new URL(file, ROOT), 'utf8'), { loader: 'ts' })
  const found = new Map<string, RegExp>()
  const visit = (node) => {
    if (node?.regex) found.set(node.raw, new RegExp(node.regex.pattern, node.regex.flags))
    else if (typeof node === 'object' && node !== null) Object.values(node).forEach(visit)
  }
  visit(parseAst(code))
  return [...found.values()]
}

/** Text that matches, or nearly: the generator knows no assertions, back references or flags. */
function samplesOf({ source }: RegExp) {
  const plain = source
    .replace(/\\p\{(\w)\w*\}/g, (_, kind) => ({ L: 'é', N: '1', C: '\\x01' })[kind] ?? '~')
    .replace(/\\P\{\w+\}/g, '!')
    .replace(/\(\?<?[=!]/g, '(?:|')
    .replace(/\\[b1-9]/g, '')
    .replace(/(?<!\\)([*+?}])\?/g, '$1')
  return fc.sample(fc.stringMatching(new RegExp(plain), { size: 'xsmall' }), {
    seed: 1,
    numRuns: 12,
  })
}

const files = ['protocol', 'certs', 'node', 'cli'].flatMap((folder) =>
  readdirSync(new URL(folder, ROOT), { recursive: true })
    .filter((name) => String(name).endsWith('.ts'))
    .map((name) => `${folder}/${name}`),
)

/** Every regular expression written in the source that has an open repeat, by itself. */
export const targets: Target[] = files.sort().flatMap((file) =>
  literalsIn(file)
    .filter(({ source }) => /(?<!\\)[*+]|,\}/.test(source))
    .filter(({ source }) => !BOUNDED[file]?.some((start) => source.startsWith(start)))
    .map((pattern) => ({
      name: `regex ${file} ${pattern}`,
      seeds: samplesOf(pattern),
      read: (text) => text.replace(pattern, ''),
      mostBytes: 4096,
      effort: 10,
    })),
)
