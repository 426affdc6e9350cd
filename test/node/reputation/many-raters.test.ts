import { pino } from 'pino'
import { expect, test, vi } from 'vitest'
import { NetworkScores } from '../../../node/identity/network-scores.js'
import { Assessor } from '../../../node/reputation/assessor.js'
import { Ledger } from '../../../node/reputation/ledger.js'
import { Chores } from '../../../node/runtime/chores.js'
import { MemoryStore } from '../../../node/store/memory-store.js'

const NOW = Date.UTC(2030, 0)
const OWN = 'own.example'

/** Every member has sent totals, and each has had one caller reported. */
function federationOf(size: number) {
  const domains = Array.from({ length: size }, (_, index) => `d${index}.example`)
  const store = new MemoryStore()
  const ledger = new Ledger(store, OWN)
  const assessor = new Assessor(ledger, { classOf: () => 'admission', size: () => size }, OWN)
  const report = (domain: string, rater: string) =>
    ledger.report(rater, { caller: `spam@${domain}`, timeMs: NOW, vouchedBy: domain }, 1)
  for (const domain of domains) {
    assessor.totals.set(domain, { asOfMs: NOW, wanted: new Map() })
    report(domain, OWN)
  }
  const scores = new NetworkScores({
    store,
    directory: { members: () => domains.map((domain) => ({ domain, status: 'active' })) },
    reputation: { ledger, assessor },
    chores: new Chores(pino({ level: 'silent' })),
    ownDomain: OWN,
    now: () => NOW,
  })
  return { domains, assessor, report, scores, sums: vi.spyOn(assessor, 'domain') }
}

test('among few raters, a report moves the standing at once', () => {
  const { domains, assessor, report } = federationOf(64)
  expect(assessor.standing('unreported.example', NOW)).toBeUndefined()
  expect(assessor.standing(domains[0], NOW).accusers).toBe(1)
  report(domains[0], domains[1])
  expect(assessor.standing(domains[0], NOW).accusers).toBe(2)
})

test('among many, calls share one sum for ten seconds, whichever way the clock goes', () => {
  const { domains, assessor, report, sums } = federationOf(65)
  const accusersAt = (ms: number) => assessor.standing(domains[0], NOW + ms).accusers
  expect(accusersAt(0)).toBe(1)
  report(domains[0], domains[1])
  expect([accusersAt(1), accusersAt(9999), sums.mock.calls.length]).toEqual([1, 1, 1])
  expect(accusersAt(10_000)).toBe(2)
  report(domains[0], domains[2])
  expect(accusersAt(-1)).toBe(3)
})

test("a call from a new domain does not wait for a large federation's scores", async () => {
  const { domains, report, scores, sums } = federationOf(200)
  for (const rater of domains.slice(0, 50)) report(domains.at(-1), rater)
  expect([scores.of('new.example').score, sums.mock.calls.length]).toEqual([0.45, 0])
  const lowest = scores.of(domains.at(-1)).score
  expect(lowest).toBeLessThan(0.25)
  await expect.poll(() => scores.of('new.example').score).toBe(0.9 * lowest)
})
