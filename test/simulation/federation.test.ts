import { expect, test } from 'vitest'
import { ROOT, run } from '../support/command.js'

const [DOMAINS, MOST_LINKS] = [40, 12]

test('a simulated federation keeps its links bounded, reaches every member, and outlives most', async () => {
  const terms = `--domains ${DOMAINS} --joiners 15 --max-peers 4 --leaving 0.7 --json`.split(' ')
  const main = ['--import', 'tsx', 'test/simulation/print-federation.ts']
  const { out, err } = await run(process.execPath, [...main, ...terms], { cwd: ROOT })
  expect(err).toBe('')
  const { joining, resting, ratings, queries, crowd, leaving, throughout } = JSON.parse(out)

  expect(joining.uninformed).toBe(0)
  expect(throughout).toMatchObject({ mostLinks: MOST_LINKS, faults: [] })
  // Members have left the seed, and nobody goes on dialling.
  expect(resting.linksAtSeed).toBeLessThan(MOST_LINKS)
  expect(resting.links.least).toBeGreaterThanOrEqual(4)
  expect(resting.handshakesPerMinute).toBeLessThan(0.2)
  expect(ratings.missed).toBe(0)
  expect([queries.first.answered, queries.again.inTime]).toEqual([DOMAINS, DOMAINS])
  expect(crowd).toMatchObject({ answered: DOMAINS - 1, linksThere: MOST_LINKS })
  expect(leaving).toMatchObject({ staying: 12, connected: 12, missed: 0 })
  expect(leaving.links.least).toBeGreaterThanOrEqual(4)
})
