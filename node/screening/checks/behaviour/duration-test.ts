import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** The sequential test on the lengths of calls (Jung et al.). */
export const durationTest = behaviourCheck({
  name: 'duration-test',
  group: 'reception',
  needsProfile: true,
  run({ caller, durationTest: { means, bounds } }) {
    if (!caller?.durationTest) return undefined
    const { ratio, decided } = caller.durationTest
    const fit = `spam (${Math.round(means.spam)} s on average) than wanted calls (${Math.round(means.wanted)} s)`
    if (decided === 'spam') {
      const strength = 1 - ramp(ratio, 0, bounds.wanted)
      return { strength, detail: `the lengths of its calls are clearly more like ${fit}` }
    }
    return {
      strength: ramp(ratio, bounds.spam / 4, bounds.spam) * (decided ? 0.5 : 1),
      detail: `the lengths of its latest calls are more like ${fit}`,
    }
  },
})
