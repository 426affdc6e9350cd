import { readFileSync } from 'node:fs'
import { decodeJwt } from 'jose'
import { expect, test } from 'vitest'
import { dataPath } from '../support/public-data.js'
import { pin, present, trusting } from '../support/shaken.js'

const SIGNED_MS = 1656534336 * 1000
const read = (name: string) => readFileSync(dataPath('shaken', name), 'utf8')

/** The chain is pinned and fetching is off, so the hosts in the data are never contacted. */
async function receive(nowMs: number, change = {}) {
  const header = read('identity.txt').trim()
  const { orig, dest } = decodeJwt(header.split(';')[0])
  const spec = { numbers: [`+${dest.tn[0].slice(0, 7)}`], options: { now: () => nowMs } }
  const node = await trusting({ root: { pem: read('root.pem') } }, spec)
  await pin(node, read('leaf.pem') + read('intermediate.pem'), /info=<(.*)>/.exec(header)[1])
  return present(node, header, { from: orig.tn, to: dest.tn[0], ...change })
}

test("a carrier's token verifies at its own time", async () => {
  expect(await receive(SIGNED_MS)).toMatchObject({
    identity: 'verified',
    detail: expect.stringMatching(/^spc:997E signed with attestation A.*CRL was not checked/),
  })
})

test('it does not verify later, or for another caller', async () => {
  expect([
    await receive(SIGNED_MS + 61_000),
    await receive(SIGNED_MS, { from: '+13035550142' }),
  ]).toMatchObject([
    { identity: 'unverified', detail: expect.stringContaining('stale') },
    { identity: 'unverified', detail: expect.stringContaining('another caller') },
  ])
})
