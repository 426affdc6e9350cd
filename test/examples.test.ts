import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT, run } from './support/command.js'
import { scratch } from './support/scratch.js'

test('what `npm start` runs prints a curl line that works', async () => {
  const cwd = scratch()
  const child = spawn(process.execPath, [`${ROOT}dist/examples/lone-node.js`], { cwd })
  const exited = once(child, 'exit')
  onTestFinished(async () => void (child.kill('SIGKILL') && (await exited)))
  let out = ''
  child.stdout.on('data', (chunk) => {
    out += chunk
  })
  await expect.poll(() => out).toContain('Ctrl-C')
  // The shell expands the line, and a function stands in for curl, which may not be installed.
  const { out: words } = await run(
    'sh',
    ['-c', `curl() { printf '%s\\n' "$@"; }; ${/curl .*/.exec(out)[0]}`],
    { cwd },
  )
  const [, url, , authorization, , type, , body] = words.split('\n')
  const headers = [authorization, type].map((header) => header.split(': '))
  expect(await (await fetch(url, { method: 'POST', headers, body })).json()).toMatchObject({
    action: 'reject',
  })
  child.kill('SIGINT')
  expect((await exited)[0]).toBe(0)
})

test('the demo plays every scene and ends by itself', async () => {
  const { code, out } = await run(process.execPath, [`${ROOT}dist/examples/demo/main.js`])
  expect(code).toBe(0)
  for (const outcome of [
    /allow, score \d+, verified/,
    /replay/,
    /spoofed/,
    /referred by/,
    /reject/,
    /label/,
    /is revoked/,
  ])
    expect(out).toMatch(outcome)
})
