import type { Prompts } from '../../stages/audio-prompts.js'
import type { Ear } from './ear.js'
import type { Grade } from './exam.js'
import { frames, type Performance, pause, say } from './sounds.js'
import { findTalk, lengthOf, type Stretch, withoutEcho } from './speech.js'

/** A person may well say "hello?" once or twice while the greeting plays. */
const TOLERATED_FRAMES = frames(1800)
const TOLERATED_SHARE = 0.5
const ANSWER = { beginsWithin: frames(4000), longest: frames(3500), thenQuiet: frames(1000) }
/** An answer may begin before the question has quite ended. */
const EARLY_FRAMES = frames(400)

/** Whether the caller has talked through much of what was played since frame `from`. */
export function talkedOver(ear: Ear, from: number): boolean {
  const heard = ear.heardSince(from)
  const tolerated = Math.max(TOLERATED_FRAMES, TOLERATED_SHARE * heard.length)
  const isTooMuch = (powers: number[]): boolean => lengthOf(findTalk(powers)) > tolerated
  return isTooMuch(heard) && isTooMuch(withoutEcho(ear.playedSince(from), heard))
}

/** A person is quiet for the question, answers briefly, and is quiet again. */
export function* askName(ear: Ear, prompts: Prompts): Performance<Grade> {
  let turn: Turn = 'silent'
  for (let tries = 0; tries < 2; tries++) {
    yield* pause(400)
    const from = ear.now
    yield* say(prompts.question)
    const wasInterrupted = talkedOver(ear, from)
    turn = yield* awaitAnswer(ear, from)
    if (wasInterrupted) turn = 'talks on'
    if (turn === 'answered')
      return { result: 'passed', test: 'voice', detail: 'the caller took turns in speaking' }
  }
  if (turn === 'silent')
    return { result: 'unanswered', test: 'voice', detail: 'the caller gave no answer' }
  const detail = 'the caller talked on through the question'
  return { result: 'failed', test: 'voice', detail, isMachineLike: true }
}

type Turn = 'answered' | 'silent' | 'talks on'

function* awaitAnswer(ear: Ear, from: number): Performance<Turn> {
  const asked = ear.now - from
  const answerIn = (powers: number[]): Stretch[] =>
    findTalk(powers).filter(({ end }) => end > asked - EARLY_FRAMES)
  for (;;) {
    yield* pause(200)
    const heard = ear.heardSince(from)
    let talk = answerIn(heard)
    const isOver = ({ end }: Stretch): boolean => heard.length - end >= ANSWER.thenQuiet
    // What began during the question may be its echo. That is costly to find, so it is asked last.
    if (talk.every(isOver) && talk.some(({ start }) => start < asked))
      talk = answerIn(withoutEcho(ear.playedSince(from), heard))
    const [first, last] = [talk[0], talk.at(-1)]
    if (!first || !last) {
      if (heard.length - asked > ANSWER.beginsWithin) return 'silent'
    } else if (last.end - Math.max(first.start, asked) > ANSWER.longest) return 'talks on'
    else if (isOver(last)) return 'answered'
  }
}
