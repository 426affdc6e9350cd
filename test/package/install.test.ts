import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { commandIn, ROOT, run } from '../support/command.js'
import { scratch } from '../support/scratch.js'

const PROGRAM = `
import { initNode, startNode, type Verdict } from 'vouchline'
import { canonicalAddress } from 'vouchline/protocol'

await initNode({ dir: 'embedded', domain: 'b.example' })
const free = '127.0.0.1:0'
const node = await startNode({ dir: 'embedded', http: free, sip: free, sipOutbound: free, p2p: free })
await node.addEntry({ owner: 'domain', list: 'block', entry: '*@spam.example' })
const verdict: Verdict = await node.screen({ from: 'eve@spam.example', to: 'bob' })
// @ts-expect-error The types must be real ones, which refuse a call with no callee.
await node.check({ from: 'eve' }).catch(() => undefined)
console.log(verdict.action, canonicalAddress('303 555 0142', { domain: 'b.example', country: 'US' }))
await node.stop()
`

async function succeed(cwd: string, file: string, ...args: string[]) {
  const { code, out, err } = await run(file, args, { cwd })
  expect(code, out + err).toBe(0)
  return out
}

const SOURCES = {
  async 'npm pack'(dir: string) {
    await succeed(ROOT, 'npm', 'pack', '--pack-destination', dir)
    return join(dir, readdirSync(dir)[0])
  },
  'a git URL': async () => `git+${pathToFileURL(ROOT).href.slice(0, -1)}`,
}

test.each(Object.keys(SOURCES))(
  'installed from %s, the command and the typed exports work',
  async (name) => {
    const dir = scratch()
    const source = await SOURCES[name](dir)
    const app = join(dir, 'app')
    mkdirSync(app)
    writeFileSync(join(app, 'package.json'), '{"type": "module", "private": true}')
    await succeed(app, 'npm', 'install', '--prefer-offline', source)

    const bin = join(app, 'node_modules/.bin/vouchline')
    await succeed(app, bin, 'init', '--dir', 'A', '--domain', 'a.example')
    const cli = commandIn(app, bin)
    const node = await cli.serve('A')
    expect(await cli.json('check --dir A --from 1001 --to 1002')).toMatchObject({ action: 'allow' })
    for (const file of ['', 'console/app.js', 'console/app.css', 'console/licences.txt']) {
      expect((await fetch(`${node.endpoints.http}/${file}`)).status).toBe(200)
    }
    expect(await node.stop()).toBe(0)

    writeFileSync(join(app, 'program.ts'), PROGRAM)
    const flags = [
      '--strict',
      '--skipLibCheck',
      '--module',
      'nodenext',
      '--target',
      'es2023',
      '--types',
      'node',
    ]
    await succeed(app, join(ROOT, 'node_modules/.bin/tsc'), ...flags, 'program.ts')
    expect(await succeed(app, process.execPath, 'program.js')).toBe('reject +13035550142\n')
  },
  300_000,
)
