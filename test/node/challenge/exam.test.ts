import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Ear } from '../../../node/challenge/exam/ear.js'
import { drawSum, examine } from '../../../node/challenge/exam/exam.js'
import { loadPrompts, PROMPT_NAMES } from '../../../node/stages/audio-prompts.js'
import { AUDIO_TESTS, type AudioTest } from '../../../node/stages/audio-settings.js'
import { seeded } from '../../simulation/random.js'
import { FRAME, sumIn } from '../../support/hearing.js'

const { prompts } = await loadPrompts(undefined)
const CODE = '4821'

interface Caller {
  /** What to key at each sum, given the right answer. */
  sums?: ((sum: number) => string | number)[]
  /** What to key as each prompt of that name begins. */
  keys?: Record<string, string[]>
  /** What to say once each prompt of that name is over. */
  says?: Record<string, Int16Array>
  /** What else is on the line, given the sample's position and all that was played. */
  line?: (at: number, played: Int16Array) => number
}

/** Runs a challenge in simulated time. Gives its grade and the prompts that were played. */
async function sit(caller: Caller, tests: readonly AudioTest[] = ['sum', 'voice']) {
  const ear = new Ear()
  const guesses: string[] = []
  const isCode = async (guess: string) => guesses.push(guess) > 0 && guess === CODE
  const exam = examine({ tests, ear, prompts, draw: seeded(5).below, isCode })
  const [played, speech] = [new Int16Array(120 * 8000), new Int16Array(140 * 8000)]
  const press = (keys: string | number = '') => [...`${keys}`].map((key) => ear.press(key, 'event'))
  const heard: string[] = []
  let sumFrom: number | undefined
  for (let at = 0; ; at += FRAME) {
    const { done, value } = exam.next()
    if (done) return { ...value, heard, guesses, seconds: at / 8000 }
    ear.notePlayed(value)
    played.set(value, at)
    const name = PROMPT_NAMES.find(
      (each) => value.byteOffset === 0 && prompts[each].buffer === value.buffer,
    )
    if (name) {
      heard.push(name)
      press(caller.keys?.[name]?.shift())
      speech.set(caller.says?.[name] ?? [], at + prompts[name].length + 4000)
      if (name === 'sum') sumFrom = at + prompts.sum.length - FRAME
    }
    if (sumFrom && at > sumFrom + 4 * 8000) {
      press(caller.sums?.shift()?.(sumIn(played.subarray(0, at), sumFrom).sum))
      sumFrom = undefined
    }
    const frame = speech
      .slice(at, at + FRAME)
      .map((sample, index) => sample + (caller.line?.(at + index, played) ?? 0))
    ear.hear(frame, { ssrc: 1, timestamp: at })
    if (guesses.length > 0) await nextTurn()
  }
}

const right = (sum: number) => sum
const wrong = (sum: number) => (sum === 5 ? 6 : 5)
const recording = (at: number) => prompts.code[at % prompts.code.length]
const name = { question: prompts['7'] }

describe('the sum', () => {
  test.each([
    ['at once', [right], ['greeting', 'sum']],
    ['with stray keys around it', [(sum) => `#*${sum}#`], ['greeting', 'sum']],
    ['at the second try', [wrong, right], ['greeting', 'sum', 'wrong', 'sum']],
    ['after missing the first', [() => '', right], ['greeting', 'sum', 'sum']],
  ])('is passed %s', async (_, sums, heard) => {
    expect(await sit({ sums })).toMatchObject({ result: 'passed', test: 'sum', heard })
  })

  test('is failed by two wrong answers, though not as a machine fails', async () => {
    const grade = await sit({ sums: [wrong, wrong, right], says: name })
    expect(grade).toMatchObject({ result: 'failed', test: 'sum' })
    expect(grade.isMachineLike).toBeUndefined()
  })

  test('is not passed by pressing every key', async () => {
    const all = () => '23456789101112131415161718'
    expect((await sit({ sums: [all, all] })).result).toBe('failed')
  })

  test('has every answer from 2 to 18 equally often, from digits of 1 to 9', () => {
    for (let first = 0; first < 17; first++) {
      fc.assert(
        fc.property(fc.nat(), (second) => {
          const draws = [first, second]
          const [a, b] = drawSum((limit) => draws.shift() % limit)
          expect([a + b, Math.min(a, b) >= 1, Math.max(a, b) <= 9]).toEqual([first + 2, true, true])
        }),
        { numRuns: 20 },
      )
    }
  })
})

describe('the voice test', () => {
  test('passes a person who cannot key', async () => {
    const heard = ['greeting', 'sum', 'sum', 'question']
    expect(await sit({ says: name })).toMatchObject({ result: 'passed', test: 'voice', heard })
  })

  test('leaves silence unanswered, within the default time limit', async () => {
    const grade = await sit({}, AUDIO_TESTS)
    expect(grade.result).toBe('unanswered')
    expect(grade.seconds).toBeLessThan(60)
  })

  test('fails a recording at the greeting, and one that waits for it at the question', async () => {
    const failed = { result: 'failed', isMachineLike: true }
    expect(await sit({ line: recording })).toMatchObject({ ...failed, heard: ['greeting'] })
    const late = await sit({ line: (at) => (at > 5 * 8000 ? recording(at) : 0) })
    expect(late).toMatchObject({ ...failed, detail: expect.stringContaining('question') })
  })

  const hiss = seeded(9)
  const noise = (size: number) => size * (hiss.next() - 0.5)
  test.each([
    ['says hello', (at) => prompts['1'][at - 4000] ?? 0],
    ['is on a speakerphone', (at, played) => (played[at - 2400] ?? 0) / 4],
    ['steps into a loud street', (at) => noise(at > 12_000 ? 2000 : 20)],
    ['sits by someone hammering', (at) => noise(at % 3000 < 200 ? 20_000 : 200)],
  ])('passes a person who %s', async (_, line) => {
    expect(await sit({ says: name, line }, ['voice'])).toMatchObject({
      result: 'passed',
      heard: ['greeting', 'question'],
    })
  })

  test('takes neither noise nor its own echo for an answer', async () => {
    expect((await sit({ line: () => noise(4000) }, ['voice'])).result).toBe('unanswered')
    const echo = (at, played) => (played[at - 2400] ?? 0) / 4
    expect((await sit({ line: echo }, ['voice'])).result).toBe('unanswered')
  })

  test('is left out when the settings say so', async () => {
    expect((await sit({ line: recording, sums: [right] }, ['sum'])).result).toBe('passed')
    expect((await sit({ says: name }, ['sum'])).result).toBe('unanswered')
  })
})

describe('the code', () => {
  test.each([
    ['during the greeting', { greeting: [`${CODE}#`] }],
    ['with no hash', { code: [CODE] }],
    ['after a slip', { code: [`49*${CODE}#`] }],
    ['at the second try', { code: ['1111#', `${CODE}#`] }],
  ])('is taken %s', async (_, keys) => {
    expect(await sit({ keys }, AUDIO_TESTS)).toMatchObject({ result: 'passed', test: 'code' })
  })

  test('can be guessed twice in a call, which then goes on to the sum', async () => {
    const keys = { code: [`1111#${CODE}#`, '2222#', `${CODE}#`] }
    const grade = await sit({ keys, sums: [right] }, AUDIO_TESTS)
    expect(grade).toMatchObject({ result: 'passed', test: 'sum', guesses: ['1111', '2222'] })
  })

  test('can be the only way in', async () => {
    expect((await sit({ keys: { code: ['1111#', '2222#'] } }, ['code'])).result).toBe('failed')
    expect((await sit({ says: name }, ['code'])).result).toBe('unanswered')
  })
})
