import type { Prompts } from '../../stages/audio-prompts.js'
import type { Ear } from './ear.js'
import type { Grade } from './exam.js'
import { frames, type Performance, pause, say } from './sounds.js'
import { findTalk, lengthOf, withoutEcho } from './speech.js'

/** A person may well say "hello?" once or twice while the greeting plays. */
const TOLERATED_FRAMES = frames(1800)
const TOLERATED_SHARE = 0.5
const ANSWER = { beginsWithin: frames(4000), longest: frames(3500), thenQuiet: frames(1000) }
/** An answer may begin before the question has quite ended. */
const EARLY_FRAMES = frames(400)
/** The background is judged from this much before the question's end, too. */
const CONTEXT_FRAMES = frames(1500)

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
    turn = yield* awaitAnswer(ear)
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

function* awaitAnswer(ear: Ear): Performance<Turn> {
  const from = Math.max(0, ear.now - CONTEXT_FRAMES)
  const asked = ear.now - from
  for (;;) {
    yield* pause(200)
    const now = ear.now - from
    const talk = findTalk(ear.heardSince(from)).filter(({ end }) => end > asked - EARLY_FRAMES)
    const [first, last] = [talk[0], talk.at(-1)]
    if (!first || !last) {
      if (now - asked > ANSWER.beginsWithin) return 'silent'
    } else if (last.end - Math.max(first.start, asked) > ANSWER.longest) return 'talks on'
    else if (now - last.end >= ANSWER.thenQuiet) return 'answered'
  }
}
