import type { Prompts } from '../../stages/audio-prompts.js'
import type { Ear } from './ear.js'
import type { Grade } from './exam.js'
import { frames, type Performance, pause, say } from './sounds.js'
import { CLEAR, ceilingOf, FAINT, findTalk, lengthOf, type Stretch, withoutEcho } from './speech.js'

/** A person may well say "hello?" once or twice while the greeting plays. */
const GREETING = { tolerated: frames(1800), toleratedShare: 0.5 }
const QUESTION = { tolerated: frames(800), answeredEarly: frames(400) }
const ANSWER = { beginsWithin: frames(4000), longest: frames(3500), thenQuiet: frames(1000) }
/** An answer is this much louder than whatever went on while the question was asked. */
const ANSWER_RISE_DB = 5
/** If it is this much louder, then what went on was someone else. */
const NEARER_DB = 9

/** `murmurs`: there is talk all the time, but too faint to be surely the caller's. */
type Turn = 'answered' | 'silent' | 'murmurs' | 'talks on'

/** Faint talk is not enough, since it may be a crowd's. The question tells the two apart. */
export function talkedOverGreeting(ear: Ear): boolean {
  const heard = ear.heardSince(0)
  const tolerated = Math.max(GREETING.tolerated, GREETING.toleratedShare * heard.length)
  const isTooMuch = (powers: number[]): boolean => lengthOf(findTalk(powers, CLEAR)) > tolerated
  return isTooMuch(heard) && isTooMuch(withoutEcho(ear.playedSince(0), heard))
}

/** A person is quiet for the question, answers briefly, and is quiet again. */
export function* askName(ear: Ear, prompts: Prompts): Performance<Grade> {
  let turn = yield* takeTurn(ear, prompts)
  if (turn !== 'answered') turn = yield* takeTurn(ear, prompts)
  if (turn === 'answered')
    return { result: 'passed', test: 'voice', detail: 'the caller took turns in speaking' }
  if (turn === 'silent')
    return { result: 'unanswered', test: 'voice', detail: 'the caller gave no answer' }
  const detail = 'the caller talked on through the question'
  return { result: 'failed', test: 'voice', detail, isMachineLike: turn === 'talks on' }
}

function* takeTurn(ear: Ear, prompts: Prompts): Performance<Turn> {
  const from = ear.now
  yield* pause(400)
  yield* say(prompts.question)
  const asked = ear.now - from
  const opens = asked - QUESTION.answeredEarly
  // An echo is costly to find, so it is looked for once, when its last word must have come back.
  yield* pause(800)
  const start = withoutEcho(ear.playedSince(from), ear.heardSince(from))
  const before = start.slice(0, opens)
  const wasInterrupted = lengthOf(findTalk(before, CLEAR)) > QUESTION.tolerated
  const ceilingDb = ceilingOf(before)
  const isLate = ({ end }: Stretch): boolean => end > opens
  for (;;) {
    yield* pause(200)
    const heard = [...start, ...ear.heardSince(from + start.length)]
    const louderBy = (riseDb: number): Stretch[] =>
      findTalk(heard, { ...FAINT, leastDb: ceilingDb + riseDb }).filter(isLate)
    const answer = louderBy(ANSWER_RISE_DB)
    const isNearer = answer.length > 0 && louderBy(NEARER_DB).length > 0
    const talk = isNearer ? answer : [...answer, ...findTalk(heard, CLEAR).filter(isLate)]
    const begun = Math.max(asked, Math.min(...talk.map(({ start }) => start)))
    const ended = Math.max(0, ...talk.map(({ end }) => end))
    if (ended - begun > ANSWER.longest) return 'talks on'
    if (heard.length - ended < ANSWER.thenQuiet) continue
    if (answer.length > 0) return wasInterrupted && !isNearer ? 'talks on' : 'answered'
    if (heard.length - asked <= ANSWER.beginsWithin) continue
    if (wasInterrupted) return 'talks on'
    return lengthOf(findTalk(heard, FAINT)) > heard.length / 2 ? 'murmurs' : 'silent'
  }
}
