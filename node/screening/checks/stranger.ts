import type { Check } from '../check.js'

/** Where an unlisted caller starts, so that evidence can move the score both ways. */
export const stranger: Check = {
  name: 'stranger',
  weight: 20,
  run({ listed, emergency, gaps }) {
    if (listed || emergency || gaps.some(({ check }) => check === 'list')) return undefined
    return { strength: 1, detail: 'the caller is on no list' }
  },
}
