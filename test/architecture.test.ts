import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from './support/command.js'

/** A file may import from its own layer and from those after it. */
const LAYERS = [
  /^cli\//,
  /^node\/(?!services\.ts)[^/]+$/,
  /^node\/(?:sip|http|challenge|console|replay)\//,
  /^node\/services\.ts/,
  /^node\/screening\//,
  /^node\/(?!store|runtime)/,
  /^node\//,
  /^certs\//,
  /^protocol\//,
]

const sources = ['cli', 'node', 'certs', 'protocol'].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => String(name).endsWith('.ts'))
    .map((name) => `${folder}/${name}`),
)
const textOf = (file: string) => readFileSync(join(ROOT, file), 'utf8')
const importsOf = (file: string) =>
  [...textOf(file).matchAll(/(?:from |import ?\(?)'([^']+)'/g)].map(([, name]) => name)
const layerOf = (file: string) => LAYERS.findIndex((pattern) => pattern.test(file))

test('imports point one way', () => {
  const edges = sources.flatMap((file) =>
    importsOf(file)
      .filter((name) => name.startsWith('.'))
      .map((name) => [file, relative(ROOT, join(ROOT, dirname(file), name)).replace(/js$/, 'ts')]),
  )
  expect(edges.length).toBeGreaterThan(300)
  expect(edges.filter(([from, to]) => layerOf(to) < layerOf(from))).toEqual([])
})

test('the protocol has no I/O, clock or randomness of its own', () => {
  const impure =
    /node:(?:fs|dns|dgram|http|child_process|timers)|Date\.now|new Date\(\)|random(?:Bytes|UUID)?\(|fetch\(/
  const pure = sources.filter((file) => file.startsWith('protocol/'))
  expect(pure.length).toBeGreaterThan(10)
  expect(pure.filter((file) => impure.test(textOf(file)))).toEqual([])
})

test('the lock file names no download addresses', () => {
  expect(textOf('package-lock.json')).not.toContain('"resolved"')
})
