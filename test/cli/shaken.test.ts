import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn } from '../support/command.js'
import { scratch } from '../support/scratch.js'
import { CALLEE, CALLER, identity, install, X5U } from '../support/shaken.js'
import { pki } from '../support/shaken-pki.js'

async function initialised(specs = {}) {
  const cwd = scratch()
  const vouchline = commandIn(cwd)
  const world = await pki(specs)
  await vouchline.ok('init --dir B --domain b.example --numbers +1202555 --country US')
  writeFileSync(join(cwd, 'chain.pem'), world.leaf.chain)
  return { ...vouchline, ...world, dir: join(cwd, 'B') }
}

test('a pin on a running node verifies calls, survives a crash, and can be removed', async () => {
  const { ok, json, serve, root, leaf, dir } = await initialised()
  const first = await serve('B')
  install({ dir }, 'root.pem', root.pem)
  install({ dir }, 'notes.txt', 'roots of the month')
  const pinned = await json(`shaken pin --dir B ${X5U} chain.pem`)
  expect(pinned).toMatchObject({ url: X5U, signer: 'spc:1234', trusted: true, warnings: [] })
  await expect.poll(first.log).toContain('notes.txt is skipped')
  await first.stop('SIGKILL')

  const { endpoints } = await serve('B')
  const screen = async () => {
    const response = await fetch(`${endpoints.http}/v1/screen`, {
      method: 'POST',
      headers: { authorization: `Bearer ${readFileSync(join(dir, 'admin.token'), 'utf8').trim()}` },
      body: JSON.stringify({
        from: CALLER,
        to: CALLEE,
        headers: { Identity: await identity(leaf) },
      }),
    })
    return (await response.json()).identity
  }
  expect(await screen()).toBe('verified')
  expect(await ok(`shaken unpin --dir B ${X5U}`)).toContain('no longer pinned')
  expect(await screen()).toBe('unverified')
})

test('a stopped node pins an expired chain with no root, and warns', async () => {
  const { attempt, ok } = await initialised({ leaf: { valid: [-9, -1] } })
  const { code, out, err } = await attempt(`shaken pin --dir B ${X5U} chain.pem`)
  expect([code, out]).toEqual([0, expect.stringContaining('Pinned')])
  expect(err).toMatch(/warning: .*no trusted root.*\nwarning: .*expired/)
  expect(await ok('shaken list --dir B')).toMatch(/untrusted pin +https.*spc:1234\nNo root/)
})

test('a mistake names its place and its cure', async () => {
  const { attempt } = await initialised()
  for (const [line, message] of [
    [`pin --dir B chain.pem ${X5U}`, `"chain.pem" is not a certificate's URL`],
    [`pin --dir B ${X5U} B/request.csr`, 'B/request.csr: it holds no certificate'],
    [`unpin --dir B ${X5U}`, 'is not pinned; "vouchline shaken list"'],
  ]) {
    expect(await attempt(`shaken ${line}`)).toMatchObject({
      code: 1,
      err: expect.stringContaining(message),
    })
  }
})
