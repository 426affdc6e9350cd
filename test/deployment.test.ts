import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { readVariables } from '../node/setup/variables.js'
import { ROOT, run } from './support/command.js'
import { loneNode } from './support/nodes.js'

const read = (path: string) => readFileSync(ROOT + path, 'utf8')

test('the image sets real settings, which the Compose file unsets, and gets all that is packaged', () => {
  const set = Object.fromEntries(
    [...read('Dockerfile').matchAll(/(VOUCHLINE_\w+)=(\S+)/g)].map(([, ...pair]) => pair),
  )
  expect(readVariables(set).map(({ path }) => path.join('.'))).toEqual([
    'http.listen',
    'sip.listen',
    'sip.outboundListen',
    'p2p.listen',
  ])
  const { environment } = parse(read('examples/deploy/compose.yaml')).services.vouchline
  expect(readVariables({ ...set, ...environment })).toEqual([])

  const needed = [
    ...JSON.parse(read('package.json')).files,
    ...JSON.parse(read('tsconfig.json')).include,
  ]
  const sources = needed.map((path) => path.replace(/^dist\//, '').split('/')[0])
  expect(sources.filter((name) => !read('.dockerignore').includes(`\n!${name}\n`))).toEqual([])
})

test('the health check passes only while the node runs', async () => {
  const node = await loneNode()
  const check = async () =>
    (await run(process.execPath, [`${ROOT}examples/deploy/healthcheck.mjs`, node.dir])).code
  expect(await check()).toBe(0)
  await node.stop()
  expect(await check()).toBe(1)
})
