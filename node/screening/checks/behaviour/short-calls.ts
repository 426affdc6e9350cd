import { percent } from '../../../../protocol/text.js'
import { ramp } from '../../../history/behaviour/counts.js'
import { SHORT_TALK_SECONDS } from '../../../history/behaviour/learner.js'
import { behaviourCheck, some } from './define.js'

/** Rüger et al., "call duration". A third of friends' calls are this short too. */
export const shortCalls = behaviourCheck({
  name: 'short-calls',
  group: 'reception',
  needsProfile: true,
  run({ caller }) {
    const { talks = 0, short = 0, partners = 0 } = caller?.month ?? {}
    if (partners < 2.5) return undefined
    return {
      strength: ramp(short / talks, 0.35, 0.75),
      detail: `${percent(short / talks)} of its ${some(talks, 'answered call')} lasted under ${SHORT_TALK_SECONDS} s`,
    }
  },
})
