import { expect, test, vi } from 'vitest'
import { Profiles, pairName } from '../../../node/history/behaviour/profiles.js'
import { MemoryStore } from '../../../node/store/memory-store.js'

const NAME = '+13035550142 unverified'
const [FIRST, OTHER] = ['+12025550100', '+12025550101']

function afterFirstCall() {
  const profiles = new Profiles(new MemoryStore(), () => 2000)
  profiles.addFirstCall([NAME, 1000, FIRST, null, 0])
  const pairs = () => [FIRST, OTHER].map((callee) => profiles.pairs.get(pairName(NAME, callee)))
  return { profiles, pairs }
}

test('a caller who gets a row keeps their first pair, and is then known without the pages', () => {
  const { profiles, pairs } = afterFirstCall()
  const expected = [{ atMs: 1000, calls: 1 }, undefined]
  expect(pairs()).toEqual(expected)
  profiles.callers.put(NAME, profiles.callers.get(NAME))
  const reads = vi.spyOn(profiles.firstCalls, 'find')
  expect(pairs()).toEqual(expected)
  expect(profiles.callers.get(NAME).sinceMs).toBe(1000)
  expect(reads).not.toHaveBeenCalled()
})

test('what was learnt of the first pair since is not put back', () => {
  const { profiles, pairs } = afterFirstCall()
  profiles.pairs.put(pairName(NAME, FIRST), { atMs: 1500, calls: 2 })
  profiles.callers.put(NAME, profiles.callers.get(NAME))
  expect(pairs()).toEqual([{ atMs: 1500, calls: 2 }, undefined])
})
