import { expect, test } from 'vitest'
import { LoadGauge } from '../../../node/runtime/load-gauge.js'
import { UdpBacklog } from '../../../node/sip/udp-backlog.js'

const COST_MS = { screened: 0.08, shed: 0.016 }
const CAPACITY_PER_MS = 1 / COST_MS.screened
const CALL = Buffer.from('INVITE')

/** A node behind a socket's buffer, in simulated time. `load` is a share of its capacity. */
function simulate(
  load: (ms: number) => number,
  { bufferSize = 6500, pauseMs = 0, burst = 0, probesEndMs = 4000 } = {},
) {
  let nowMs = 0
  const buffer: { bytes: Buffer; cameMs: number }[] = []
  const arrive = (bytes: Buffer, cameMs = nowMs) =>
    buffer.length < bufferSize && buffer.push({ bytes, cameMs })
  const gauge = new LoadGauge(
    () => 150,
    () => nowMs,
  )
  const backlog = new UdpBacklog(
    gauge,
    bufferSize * 1280,
    (bytes) => Buffer.alloc(bytes, 7),
    (probe) => nowMs < probesEndMs && arrive(probe),
  )
  const calls: { cameMs: number; fate: string; waitMs?: number }[] = []
  let hasPaused = false
  for (let dueMs = 0; nowMs < 4000; ) {
    if (nowMs >= 1000 && !hasPaused) {
      hasPaused = true
      nowMs += pauseMs
      for (let count = 0; count < burst; count++) arrive(CALL)
    }
    for (; dueMs <= nowMs; dueMs += 1 / (load(dueMs) * CAPACITY_PER_MS)) {
      if (!arrive(CALL, dueMs)) calls.push({ cameMs: dueMs, fate: 'lost' })
    }
    const next = buffer.shift()
    if (!next) nowMs += 0.05
    else if (!backlog.take(next.bytes)) {
      const fate = backlog.mustShed() ? 'shed' : 'screened'
      nowMs += COST_MS[fate]
      calls.push({ cameMs: next.cameMs, fate, waitMs: nowMs - next.cameMs })
    }
  }
  const between = (fromMs: number, toMs: number) =>
    calls.filter(({ cameMs }) => cameMs >= fromMs && cameMs < toMs)
  const share = (fate: string, fromMs = 0, toMs = 4000) =>
    between(fromMs, toMs).filter((call) => call.fate === fate).length / between(fromMs, toMs).length
  const worstMs = (fromMs: number, toMs: number) =>
    between(fromMs, toMs).reduce((most, { waitMs = 0 }) => Math.max(most, waitMs), 0)
  return { share, worstMs }
}

const flood = (ms: number) => (ms >= 1000 && ms < 3000 ? 3 : 0.2)

test('in a flood, calls are answered in time and many still screened, and after it all are', () => {
  const { share, worstMs } = simulate(flood)
  expect(worstMs(0, 4000)).toBeLessThan(150)
  expect(share('lost')).toBe(0)
  expect(share('screened', 1500, 3000)).toBeGreaterThan(0.15)
  expect(share('screened', 3100, 4000)).toBe(1)
})

test('a buffer too small for calls to be late in loses few of a flood', () => {
  const { share } = simulate(flood, { bufferSize: 300 })
  expect(share('lost', 1500, 3000)).toBeLessThan(0.1)
  expect(share('screened', 3100, 4000)).toBe(1)
})

test.each([
  ['a node that is nearly always busy', 0.97, {}],
  ['a pause of a second', 0.2, { pauseMs: 1000 }],
  ['a pause that overflows the buffer', 0.2, { pauseMs: 1000, bufferSize: 300 }],
  ['a burst of 1,000 calls', 0.5, { burst: 1000 }],
])('%s sheds nothing', (_, load, fault) => {
  expect(simulate(() => load, fault).share('shed')).toBe(0)
})

test('probes that stop coming back are no lasting overload', () => {
  expect(simulate(() => 0.5, { probesEndMs: 0 }).share('shed')).toBe(0)
  expect(simulate(() => 0.5, { probesEndMs: 1000 }).share('shed', 2100, 4000)).toBe(0)
})
