import { expect, test } from 'vitest'
import { commandIn, MAIN, run } from '../support/command.js'
import { scratch } from '../support/scratch.js'

const moduleOf = (code: string) => `data:text/javascript,${encodeURIComponent(code)}`
const HOOK = moduleOf(`import { writeSync } from 'node:fs'
  export const load = (url, context, next) => (writeSync(2, url + '\\n'), next(url, context))`)
const TRACE = moduleOf(`(await import('node:module')).register(${JSON.stringify(HOOK)})`)
const HEAVY = ['@peculiar/x509', 'fastify']

test('a command for a running node does not load the libraries that only a node needs', async () => {
  const cwd = scratch()
  const { ok, serve } = commandIn(cwd)
  const heavyLoaded = async () => {
    const args = ['--import', TRACE, MAIN, ...'check --dir A --from 100 --to 200'.split(' ')]
    const { code, err } = await run(process.execPath, args, { cwd })
    expect(code).toBe(0)
    return HEAVY.filter((name) => err.includes(`/node_modules/${name}/`))
  }
  await ok('init --dir A --domain a.example')
  expect(await heavyLoaded()).toEqual(HEAVY)
  await serve('A')
  expect(await heavyLoaded()).toEqual([])
})
