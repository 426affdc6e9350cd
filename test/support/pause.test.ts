import { readFile } from 'node:fs/promises'
import { expect, test } from 'vitest'
import { until } from './phone.js'

test('waits whose checks together outlast their interval still let input in', async () => {
  let [checks, hasRead] = [0, false]
  const slowCheck = () => {
    for (const endMs = performance.now() + 3; performance.now() < endMs; );
    if (++checks === 10) void readFile(new URL(import.meta.url)).then(() => (hasRead = true))
    return hasRead || checks > 1000
  }
  await Promise.all([1, 2, 3, 4, 5].map(() => until(slowCheck, 'the file', 2)))
  expect(hasRead).toBe(true)
})
