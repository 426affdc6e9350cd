import { expect, onTestFinished, test, vi } from 'vitest'
import { CACHE_LIMITS } from '../../../node/dns/dns-cache.js'
import { DnsFailure } from '../../../node/dns/resolve.js'
import { cached, fakeDns, heldAnswer, SILENCE, type Zone } from '../../support/dns.js'

const lasting = (ttlSeconds: number) => Promise.resolve({ records: ['192.0.2.1'], ttlSeconds })

test.each<[string, number, Zone[string]]>([
  ['an answer with a TTL', 120, lasting(120)],
  ['an answer with a TTL of 0', 5, lasting(0)],
  ['an answer with a TTL of a week', 3600, lasting(604_800)],
  ['an answer without a TTL', 300, ['192.0.2.1']],
  ['an empty answer', 60, []],
  ['a failure', 30, new Error('SERVFAIL')],
])('%s is kept for %i s', async (_, seconds, answer) => {
  let nowMs = 0
  const { resolve, asked } = fakeDns({ '*': answer })
  const { lookUp } = cached(resolve, () => nowMs)
  const counts = []
  for (nowMs of [0, seconds * 1000 - 1, seconds * 1000]) {
    await Promise.allSettled([lookUp('a.example', 'A')])
    counts.push(asked.length)
  }
  expect(counts).toEqual([1, 1, 2])
})

test('one query serves all who ask meanwhile, in any spelling', async () => {
  const { answer, release } = heldAnswer()
  const { resolve, asked } = fakeDns({ '*': answer })
  const { lookUp } = cached(resolve)
  const both = Promise.all([lookUp('a.example', 'A'), lookUp('A.Example.', 'A')])
  release('192.0.2.1')
  expect(await both).toEqual([['192.0.2.1'], ['192.0.2.1']])
  expect(asked).toEqual(['A a.example'])
})

test('queries beyond the limit fail at once, until the silent ones are given up', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const { resolve, asked } = fakeDns({ '*': SILENCE, 'A a.example': ['192.0.2.1'] })
  const { lookUp } = cached(resolve)
  const flood = Promise.allSettled(
    Array.from({ length: CACHE_LIMITS.queriesAtOnce }, (_, n) => lookUp(`${n}.example`, 'A')),
  )
  await expect(lookUp('a.example', 'A')).rejects.toThrow(/too many/)
  expect(asked).toHaveLength(CACHE_LIMITS.queriesAtOnce)
  await vi.advanceTimersByTimeAsync(10_000)
  await flood
  expect(await lookUp('a.example', 'A')).toEqual(['192.0.2.1'])
})

test.each([
  ['many', CACHE_LIMITS.answers, []],
  ['large', 100, ['x'.repeat(CACHE_LIMITS.characters / 100)]],
])('%s answers push out the oldest', async (_, count, records) => {
  const { resolve, asked } = fakeDns({ '*': records })
  const { lookUp } = cached(resolve, () => 0)
  for (let n = 0; n <= count; n++) await lookUp(`${n}.example`, 'TXT')
  await lookUp(`${count}.example`, 'TXT')
  await lookUp('0.example', 'TXT')
  expect(asked.slice(count + 1)).toEqual(['TXT 0.example'])
})

test('a resolver that answers nonsense has failed', async () => {
  await expect(cached(async () => undefined).lookUp('a.example', 'A')).rejects.toThrow(DnsFailure)
})

test('a stopped cache asks nothing more', async () => {
  const { resolve, asked } = fakeDns()
  const cache = cached(resolve)
  cache.stop()
  await expect(cache.lookUp('a.example', 'A')).rejects.toThrow(DnsFailure)
  expect(asked).toEqual([])
})
