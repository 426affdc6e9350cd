import fc from 'fast-check'
import { pino } from 'pino'
import { expect, test } from 'vitest'
import { Timekeeping } from '../../../node/care/timekeeping.js'
import { SteadyClock } from '../../../node/runtime/clock.js'
import { MemoryStore } from '../../../node/store/memory-store.js'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../protocol/time.js'

const START_MS = Date.UTC(2030, 0)

function machine(upMs = DAY_MS) {
  const time = { ranMs: 0, sleptMs: 0, errorMs: 0 }
  const truth = () => START_MS + time.ranMs + time.sleptMs
  const clock = new SteadyClock({
    system: () => truth() + time.errorMs,
    monotonic: () => time.ranMs,
    sinceBoot: () => upMs + time.ranMs + time.sleptMs,
  })
  return { time, clock, errorMs: () => clock.now() - truth() }
}

test('no run of jumps that each last under an hour moves the time, however the machine sleeps', () => {
  const jump = fc.record({
    hours: fc.integer({ min: -400_000, max: 400_000 }),
    lastsMs: fc.nat(HOUR_MS - 1),
    sleptHours: fc.nat(100),
  })
  fc.assert(
    fc.property(fc.uniqueArray(jump, { selector: ({ hours }) => hours }), (jumps) => {
      const { time, errorMs } = machine()
      for (const { hours, lastsMs, sleptHours } of jumps) {
        time.errorMs = hours * HOUR_MS
        expect(errorMs()).toBe(0)
        time.ranMs += lastsMs
        // Apart from the jump, so that the two cannot cancel out.
        time.sleptMs += sleptHours * 7 * MINUTE_MS * 61.01
        expect(Math.abs(errorMs())).toBeLessThan(1)
      }
    }),
  )
})

test('a jump that lasts an hour is followed, and its end at once', () => {
  const { time, clock, errorMs } = machine()
  const told = []
  clock.onJump = (...jump) => told.push(jump)
  time.errorMs = DAY_MS
  expect([errorMs(), clock.disagreementMs]).toEqual([0, DAY_MS])
  time.ranMs += HOUR_MS
  expect([errorMs(), clock.disagreementMs]).toEqual([DAY_MS, 0])
  time.errorMs = 0
  expect(errorMs()).toBe(0)
  expect(told).toEqual([
    [DAY_MS, false],
    [DAY_MS, true],
    [-DAY_MS, true],
  ])
})

test('small steps are followed at once, and so is any jump just after a boot', () => {
  for (const [upMs, stepMs] of [
    [DAY_MS, -20_000],
    [MINUTE_MS, 400 * DAY_MS],
  ]) {
    const { time, errorMs } = machine(upMs)
    time.errorMs = stepMs
    expect(errorMs()).toBe(stepMs)
  }
})

test('after a leap of the date, sweeps pause for a day, across restarts, or until it is put back', () => {
  const store = new MemoryStore()
  const mayDropAt = (hours: number) => {
    const env = { now: () => START_MS + hours * HOUR_MS, log: pino({ level: 'silent' }) }
    return new Timekeeping(store, env, new SteadyClock()).mayDropByAge()
  }
  expect([0, 20, 40].map(mayDropAt)).toEqual([true, true, true])
  expect([9000, 9002, 9023, 9025].map(mayDropAt)).toEqual([false, false, false, true])
  expect([20_000, 9030, 9032].map(mayDropAt)).toEqual([false, true, true])
})
