import { isSignallingSpam, signallingStatistics } from '../../../history/behaviour/signalling.js'
import { behaviourCheck } from './define.js'

/** A source whose calls go one way, and are ended by one side (MacIntosh and Vinokurov). */
export const signalling = behaviourCheck({
  name: 'signalling',
  group: 'reception',
  needsProfile: true,
  run({ caller }) {
    if (!caller) return undefined
    const isBeingStopped = !!caller.wasLopsided && !!caller.stopped
    if (!isSignallingSpam(caller.month, isBeingStopped)) return undefined
    const { s, t } = signallingStatistics(caller.month)
    const ender = `the ${t > 0 ? 'caller' : 'callee'} nearly always hangs up`
    return {
      strength: 1,
      detail: `it calls and is not called (S ${s.toFixed(1)}), and ${ender} (T ${t.toFixed(1)})`,
    }
  },
})
