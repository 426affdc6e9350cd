import { CODE_DIGITS } from '../../stages/audio-codes.js'
import { DIGIT_PROMPTS, type Prompts } from '../../stages/audio-prompts.js'
import type { AudioTest } from '../../stages/audio-settings.js'
import type { Ear } from './ear.js'
import { type Draw, type Performance, pause, say, sayOverNoise } from './sounds.js'
import { askName, talkedOverGreeting } from './voice-test.js'

const TRIES = 2
const WAIT_MS = { beforeGreeting: 300, forCode: 2500, forSum: 7000, betweenKeys: 4000 } as const

export interface Grade {
  result: 'passed' | 'failed' | 'unanswered'
  test: AudioTest
  detail: string
  isMachineLike?: boolean
}

export interface Exam {
  tests: readonly AudioTest[]
  ear: Ear
  prompts: Prompts
  draw: Draw
  /** Never rejects. */
  isCode(guess: string): Promise<boolean>
}

/**
 * The whole challenge. Passing any one test will do. The question that needs no keypad comes last,
 * and only to a caller who has not answered the sum.
 */
export function* examine(exam: Exam): Performance<Grade> {
  const { tests, ear, prompts } = exam
  // Family and friends need not wait for the greeting to end.
  const isKeyingCode = (): boolean => tests.includes('code') && ear.keys.length > 0
  yield* pause(WAIT_MS.beforeGreeting)
  yield* say(prompts.greeting, isKeyingCode)
  if (tests.includes('voice') && !isKeyingCode() && talkedOverGreeting(ear)) {
    const detail = 'the caller talked over the greeting'
    return { result: 'failed', test: 'voice', detail, isMachineLike: true }
  }
  let grade: Grade = { result: 'unanswered', test: 'code', detail: 'the caller keyed no code' }
  if (tests.includes('code')) grade = (yield* askCode(exam)) ?? grade
  if (grade.result === 'passed') return grade
  if (tests.includes('sum')) {
    grade = yield* askSum(exam)
    if (grade.result !== 'unanswered') return grade
  }
  return tests.includes('voice') ? yield* askName(ear, prompts) : grade
}

function* askCode({ tests, ear, prompts, isCode }: Exam): Performance<Grade | undefined> {
  const isOnlyWay = tests.every((test) => test === 'code')
  const hasKey = (): boolean => ear.keys.length > 0
  let grade: Grade | undefined
  for (let tries = 0; tries < TRIES; tries++) {
    yield* say(prompts.code, hasKey)
    const waitMs = isOnlyWay ? WAIT_MS.forSum : WAIT_MS.forCode
    const guess = yield* keyed(ear, waitMs, (digits) => digits.length >= CODE_DIGITS.most)
    if (guess === '') {
      if (isOnlyWay) continue
      break
    }
    let isRight: boolean | undefined
    void isCode(guess).then((answer) => {
      isRight = answer
    })
    yield* pause(Infinity, () => isRight !== undefined)
    if (isRight)
      return { result: 'passed', test: 'code', detail: "the caller keyed the callee's code" }
    grade = { result: 'failed', test: 'code', detail: 'the caller keyed a wrong code' }
    ear.keys.length = 0
    yield* say(prompts.wrong)
  }
  return grade
}

function* askSum({ ear, prompts, draw }: Exam): Performance<Grade> {
  let wrong = 0
  for (let tries = 0; tries < TRIES; tries++) {
    const [first, second] = drawSum(draw)
    const spoken = (digit: number): Int16Array => prompts[DIGIT_PROMPTS[digit - 1] ?? '1']
    yield* pause(200)
    yield* say(prompts.sum)
    ear.keys.length = 0
    yield* sayOverNoise([spoken(first), prompts.plus, spoken(second)], prompts, draw)
    // No sum is 1, so only a 1 has a second digit after it.
    const answer = yield* keyed(ear, WAIT_MS.forSum, (digits) => !['0', '1'].includes(digits))
    if (answer === '') continue
    if (Number(answer) === first + second)
      return { result: 'passed', test: 'sum', detail: 'the caller keyed the right sum' }
    if (++wrong < TRIES) yield* say(prompts.wrong)
  }
  return wrong === TRIES
    ? { result: 'failed', test: 'sum', detail: 'the caller keyed a wrong sum twice' }
    : { result: 'unanswered', test: 'sum', detail: 'the caller left the sum unanswered' }
}

/** Every sum from 2 to 18 is as likely as the next, so that no guess is better than another. */
export function drawSum(draw: Draw): [number, number] {
  const sum = 2 + draw(17)
  const [least, most] = [Math.max(1, sum - 9), Math.min(9, sum - 1)]
  const first = least + draw(most - least + 1)
  return [first, sum - first]
}

/** The digits up to a hash or a long wait. A star starts afresh. */
function* keyed(
  ear: Ear,
  firstWaitMs: number,
  isWhole: (digits: string) => boolean,
): Performance<string> {
  let digits = ''
  while (yield* pause(digits ? WAIT_MS.betweenKeys : firstWaitMs, () => ear.keys.length > 0)) {
    const key = ear.keys.shift() ?? ''
    if (key === '#' && digits) break
    if (key === '*') digits = ''
    if (!/\d/.test(key)) continue
    digits += key
    if (isWhole(digits)) break
  }
  return digits
}
