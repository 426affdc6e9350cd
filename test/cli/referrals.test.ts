import { expect, test } from 'vitest'
import { commandIn } from '../support/command.js'
import { federation } from '../support/nodes.js'
import { scratch } from '../support/scratch.js'

test('referrals and the whitelist are asked for and explained on the command line', async () => {
  const { a, b } = await federation('ab')
  const { ok, json } = commandIn(scratch())
  const [ann, amy, bob] = ['ann@a.example', 'amy@a.example', 'bob@b.example']
  for (const friend of [ann, amy]) {
    await a.list(friend, 'allow', bob)
    await b.list(bob, 'allow', friend)
  }
  const call = `--dir ${a.dir} --from amy --to ann`
  expect(await ok(`referral find ${call} --method walk`)).toMatch(
    /^amy@a.example is 2 hops from ann@a.example, by way of bob@b.example: trust 0.48\n1 of the 1 contacts/,
  )
  expect(await ok(`whitelist query ${call} --threshold 0.5`)).toMatch(
    /^pass: .*\n.*PASSES AT.*\n +1 +1 +1 +0\n/,
  )
  expect((await json(`referral request ${call}`)).by).toBe(bob)
  await a.place(ann, '+13035550142')
  expect(await ok(`contacts list --dir ${a.dir} --owner ann`)).toMatch(
    /bob@b.example +allow list +0.8.*\n\+13035550142 +a call to them/,
  )
  expect((await json(`contacts forget --dir ${a.dir} --owner ann +13035550142`)).learnt).toEqual([])
  await ok(`referral opt-out --dir ${b.dir} --owner bob`)
  expect(await ok(`referral find ${call}`)).toMatch(/^Nobody refers/)
}, 120_000)
