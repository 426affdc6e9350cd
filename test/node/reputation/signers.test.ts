import { expect, test } from 'vitest'
import { federation, reason } from '../../support/nodes.js'
import { CALLER, dest, identity, install, pin, tn } from '../../support/shaken.js'
import { pki } from '../../support/shaken-pki.js'

async function underOneCarrier(names: string) {
  const [made, { root, leaf }] = [await federation(names), await pki()]
  for (const node of made.all) {
    install(node, 'root.pem', root.pem)
    await pin(node, leaf.chain)
  }
  const attested = async (from, to, attest = 'A') => ({
    from,
    to,
    headers: { Identity: await identity(leaf, { attest, orig: tn(from), dest: dest(to) }) },
  })
  return { ...made, attested }
}

test('a signer whose calls keep being reported weighs on its other callers, but labels none by itself', async () => {
  const { a, b, c, attested } = await underOneCarrier('abc')
  for (const node of [a, b])
    for (let n = 10; n < 40; n++)
      await node.report(await attested(`+141555501${n}`, node.number(), 'C'))
  await expect.poll(() => c.services.federation.replica.count('r')).toBe(60)
  const verdict = await c.screen(await attested(CALLER, c.number(), 'C'))
  expect(reason(verdict, 'signer-standing')).toEqual({
    check: 'signer-standing',
    points: 13,
    detail: 'calls signed by spc:1234 were reported by 2 domains',
  })
  expect(verdict.action).toBe('allow')
})

test('reports count against calls that are proven as well or worse, and never against better ones', async () => {
  const { a, b, c, attested } = await underOneCarrier('abc')
  const [borrowed, attestedOnly] = [a.number(1), a.number(2)]
  await b.report({ from: borrowed })
  await b.report(await attested(attestedOnly, b.number()))
  await expect.poll(() => c.services.federation.replica.count('r')).toBe(2)
  const isSuspect = async (from) => {
    const verdicts = [
      await c.screen({ from }),
      await c.screen(await attested(from, c.number())),
      await c.screen(await a.place(from, c.number())),
    ]
    return verdicts.map((verdict) => reason(verdict, 'reputation') !== undefined)
  }
  expect(await isSuspect(borrowed)).toEqual([true, false, false])
  expect(await isSuspect(attestedOnly)).toEqual([true, true, false])
})
