import { expect, test } from 'vitest'
import { loadPrompts } from '../../node/stages/audio-prompts.js'
import { SETS, voiceCalls } from '../simulation/voice.js'

const CALLS = 200

test('with noise and loss, the voice test passes callers who take turns and fails those who do not', async () => {
  const call = voiceCalls(SETS.heldOut, (await loadPrompts(undefined)).prompts)
  const share = (habit, result) =>
    Array.from({ length: CALLS }, () => call(habit)).filter((grade) => grade.result === result)
      .length / CALLS
  expect(share('takes turns', 'passed')).toBeGreaterThanOrEqual(0.98)
  expect(share('talks over', 'failed')).toBeGreaterThanOrEqual(0.98)
})
