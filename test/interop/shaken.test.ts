import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { run } from '../support/command.js'
import { scratch } from '../support/scratch.js'
import { CALLEE, CALLER, present, signingNode, trusting, X5U } from '../support/shaken.js'
import { pki } from '../support/shaken-pki.js'

const world = await pki()

/** Runs Debian's secsipidx on files. Given a certificate, it fetches nothing. */
async function secsipidx(line: string, files: Record<string, string>) {
  const cwd = scratch()
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content)
  const result = await run('secsipidx', line.split(' '), { cwd, timeout: 30_000 })
  if (result.code === 'ENOENT') throw new Error('secsipidx is missing; install its Debian package')
  return result
}

test.each([
  ['A', 'verified'],
  ['B', 'unverified'],
])('a token that secsipidx signs with attestation %s is valid here', async (attest, identity) => {
  const node = await trusting(world)
  const { out } = await secsipidx(
    `-sign-full -orig-tn ${CALLER.slice(1)} -dest-tn ${CALLEE.slice(1)} -attest ${attest} -x5u ${X5U} -k key.pem`,
    { 'key.pem': world.leaf.key.export({ type: 'sec1', format: 'pem' }) },
  )
  expect(await present(node, out.trim())).toMatchObject({
    identity,
    detail: expect.stringContaining(`spc:1234 signed with attestation ${attest}`),
  })
})

test('secsipidx accepts our token, and only with our certificate', async () => {
  const node = await (await signingNode(world.leaf)).start()
  const { headers } = await node.place(CALLER, CALLEE)
  const check = (certificate: string) =>
    secsipidx('-check -fidentity identity.txt -p cert.pem -expire 600', {
      'identity.txt': headers.Identity,
      'cert.pem': certificate,
    })
  expect(await check(world.leaf.pem)).toMatchObject({ code: 0, out: 'ok\n' })
  expect((await check((await pki()).leaf.pem)).out).toContain('not-ok')
})
