import type { Counter } from 'prom-client'
import type { CallEvent, ChallengeNote } from '../history/call-log.js'
import type { Services } from '../services.js'
import type { AudioCall } from '../stages/audio-desk.js'
import type { Grade } from './exam/exam.js'

/** Writes down what becomes of challenged calls. A store that fails must not end one of them. */
export class Recorder {
  readonly #results: Counter<'result'>

  constructor(
    private readonly services: Pick<Services, 'env' | 'callLog' | 'challengeResults' | 'feedback'>,
  ) {
    const help = 'Audio challenges that ended'
    this.#results = services.env.metrics.counter('challenges_total', help, ['result'])
  }

  note({ id }: AudioCall, note: ChallengeNote): void {
    this.#spare(() => this.services.callLog.noteChallenge(id, note))
  }

  /** Once for each challenge. */
  noteEnd(call: AudioCall, note: ChallengeNote): void {
    this.#results.inc({ result: note.result })
    this.note(call, note)
  }

  /** Silence says nothing about a caller. */
  remember(call: AudioCall, { result, test, isMachineLike }: Grade): void {
    if (result === 'unanswered') return
    const graded = { ...call, kind: test, hasPassed: result === 'passed', isMachineLike }
    this.#spare(() => this.services.challengeResults.note(graded))
  }

  noteEvent(event: CallEvent): void {
    this.#spare(() => this.services.feedback.noteEvent(event))
  }

  #spare(write: () => unknown): void {
    try {
      write()
    } catch (err) {
      this.services.env.log.error({ err }, 'the outcome of a challenge could not be recorded')
    }
  }
}
