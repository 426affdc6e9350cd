import { createHash } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Solver } from '../../../node/stages/solver.js'
import { formatPuzzle, puzzleFor, readPuzzles } from '../../../protocol/puzzle.js'
import { HOUR_MS, MINUTE_MS } from '../../../protocol/time.js'
import { sipRequest, udpClient } from '../../support/sip.js'
import { AUDIO, members, said } from './support.js'

const sha1 = (pre: Buffer) => createHash('sha1').update('z9hG4bK').update(pre).digest()
const bytes = (minLength, maxLength) =>
  fc.uint8Array({ minLength, maxLength }).map((each) => Buffer.from(each))
const solver = () => new Solver({ log: console })
const unsolvable = (work) => ({ work, pre: Buffer.alloc(20), image: Buffer.alloc(20), value: 160 })

test('a puzzle survives its header, and no text makes the reader throw', () => {
  fc.assert(
    fc.property(bytes(4, 128), fc.nat(24), fc.string(), fc.nat(80), (answer, work, junk, at) => {
      const puzzle = puzzleFor(answer, work)
      const text = formatPuzzle(puzzle)
      expect(readPuzzles([`${text.replaceAll(';', ' ; ')}, work=1`])).toEqual([puzzle])
      for (const each of readPuzzles([text.slice(0, at) + junk + text.slice(at)]))
        expect(each.work).toBeLessThanOrEqual(8 * each.pre.length)
    }),
  )
})

test("the solver changes only the low bits, until the draft's hash matches the low bits", async () => {
  const own = solver()
  const low = (buffer, bits) => BigInt(`0x${buffer.toString('hex')}`) % 2n ** BigInt(bits)
  const value = fc.oneof(fc.constant(160), fc.integer({ min: 1, max: 160 }))
  await fc.assert(
    fc.asyncProperty(
      bytes(2, 64),
      fc.integer({ min: 1, max: 9 }),
      value,
      async (answer, work, bits) => {
        const puzzle = { ...puzzleFor(answer, work), value: bits }
        const { solution } = await own.solve(puzzle, 'alice', 20_000)
        expect(low(sha1(solution.pre), bits)).toBe(low(sha1(answer), bits))
        expect(low(solution.pre, 512) >> BigInt(work)).toBe(low(answer, 512) >> BigInt(work))
        expect(solution.work).toBe(0)
      },
    ),
  )
})

test("the solver gives up, and one caller's puzzles leave room for another's", async () => {
  const own = solver()
  const results = await Promise.all([
    own.solve(unsolvable(24), 'alice', 1),
    own.solve(unsolvable(4), 'alice', 20_000),
    own.solve(unsolvable(4), 'alice', 20_000),
    own.solve(puzzleFor(Buffer.from('answer'), 8), 'carol', 20_000),
  ])
  expect(results).toMatchObject([
    { unsolved: 'it took too long' },
    { unsolved: 'it has no solution' },
    { unsolved: 'too many puzzles are waiting' },
    { solution: { pre: Buffer.from('answer') } },
  ])
})

test('a puzzle goes there and back, and its solution serves one call', async () => {
  const records = { a: { puzzles: { mostWork: 12 } }, b: {} }
  const { a, b, clock, publish } = await members(records, { puzzle: { work: 12 } })
  const place = (n, to = b.number()) => a.place(a.number(n), to)
  const solve = (n, Puzzle, node = a) =>
    node.api('POST', '/v1/outbound', { from: node.number(n), to: b.number(), headers: { Puzzle } })
  const solved = async (n) => {
    const set = await b.screen(await place(n))
    expect(set).toMatchObject({ action: 'challenge', status: 419 })
    return (await solve(n, set.headers.Puzzle)).headers.Puzzle
  }
  const bring = async (n, Puzzle, { to, callId = `${Math.random()}` } = {}) => {
    const call = await place(n, to)
    return b.screen({ ...call, callId, headers: { ...call.headers, Puzzle } })
  }

  // By SIP, as a proxy does it.
  const [out, into] = [await udpClient(a.endpoints.sipOutbound), await udpClient(b.endpoints.sip)]
  const invite = (headers) =>
    sipRequest({
      uri: `sip:${b.number()}@b.example`,
      headers: { From: `<sip:${a.number()}@a.example>;tag=1`, 'Call-ID': 'one', ...headers },
    })
  const onward = async (headers) => {
    const signed = await out.ask(invite(headers))
    const names = ['Vouchline-Scorecard', 'Vouchline-Proof', 'Puzzle']
    return into.ask(invite(Object.fromEntries(names.map((name) => [name, signed.header(name)]))))
  }
  const refusal = await onward({})
  expect(refusal.text).toMatch(/^SIP\/2.0 419 Puzzle Required/)
  expect(refusal.header('Puzzle')).toMatch(/^work=12;pre="[^"]+";image="[^"]+";value=160$/)
  const passed = await onward({ Puzzle: refusal.header('Puzzle') })
  expect([passed.status, passed.header('Puzzle')]).toEqual([302, undefined])
  expect(passed.header('Vouchline-Verdict')).toMatch(/^action=allow/)

  const solution = await solved(1)
  for (const wrong of [await bring(2, solution), await bring(1, solution, { to: b.number(1) })]) {
    expect(wrong).toMatchObject(AUDIO)
    expect(said(wrong, 'puzzle')).toMatch(/solves no puzzle that was set/)
  }
  expect((await b.check({ from: a.number(1), headers: { Puzzle: solution } })).action).toBe('allow')
  expect((await bring(1, solution, { callId: 'first' })).action).toBe('allow')
  expect((await bring(1, solution, { callId: 'first' })).action).toBe('allow')
  expect(said(await bring(1, solution), 'puzzle')).toMatch(/another call has used it/)
  const late = await solved(1)
  clock.advance(MINUTE_MS)
  expect(said(await bring(1, late), 'puzzle')).toMatch(/too late/)

  // A dry run's puzzle is not counted as set, and its solution is worth nothing.
  const shown = (await b.check(await place(3))).headers.Puzzle
  expect(await bring(3, (await solve(3, shown)).headers.Puzzle)).toMatchObject(AUDIO)
  const { Puzzle } = (await b.screen(await place(3))).headers
  expect(
    await bring(3, Puzzle.replace('work=12', 'work=0').replace('pre="A', 'pre="B')),
  ).toMatchObject(AUDIO)
  // Where the 419 does not get through, the next try gets the next stage.
  expect(await b.screen(await place(3))).toMatchObject(AUDIO)
  clock.advance(HOUR_MS)
  expect((await b.screen(await place(3))).status).toBe(419)
  await place(4)
  expect(await b.screen({ from: a.number(4) })).toMatchObject({ ...AUDIO, identity: 'verified' })

  expect(said(await solve(5, formatPuzzle(unsolvable(13))), 'puzzle')).toMatch(/the limit is 12/)
  expect(said(await solve(5, 'work=x'), 'puzzle')).toMatch(/malformed/)
  expect(said(await solve(5, Puzzle, b), 'puzzle')).toMatch(/does not say "--puzzles"/)
  await publish(a, { puzzles: { mostWork: 11 } })
  expect(await b.screen(await place(6))).toMatchObject(AUDIO)
})
