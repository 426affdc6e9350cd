import { percent } from '../../../../protocol/text.js'
import { clamp } from '../../../history/behaviour/counts.js'
import { heardCalls, talkEvidence } from '../../../history/behaviour/reception.js'
import { behaviourCheck, some } from './define.js'

const FULL_EVIDENCE = 7

/** How long callees stay on the line, who hangs up, and who reports the caller, taken together. */
export const reception = behaviourCheck({
  name: 'reception',
  group: 'reception',
  needsProfile: true,
  run({ caller }) {
    const calls = caller ? heardCalls(caller.month) : 0
    if (!caller || calls < 0.5) return undefined
    const { under4 = 0, under10 = 0, under20 = 0, hungUpOn = 0, left = 0, reports } = caller.month
    const parts = [
      `of ${some(calls, 'answered call')}, ${percent((under4 + under10 + under20) / calls)} lasted under 20 s`,
      hungUpOn + left > 0 && `the callee hung up on ${percent(hungUpOn / (hungUpOn + left))}`,
      reports && `${some(reports, 'callee')} reported it`,
    ]
    return {
      strength: clamp(talkEvidence(caller.month) / FULL_EVIDENCE, 1),
      detail: parts.filter(Boolean).join('; '),
    }
  },
})
