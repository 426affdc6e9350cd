import { expect, test } from 'vitest'
import { generate } from '../simulation/traffic/generate.js'
import { publicMonth } from '../simulation/traffic/month.js'
import { play } from '../simulation/traffic/play.js'

test.each([
  ['the public month', publicMonth],
  ['a simulated month', () => generate(2000)[0]],
])('on %s, the defaults keep the limits on wanted calls and stop most spam', async (_, traffic) => {
  const score = await play(await traffic())
  expect(score.of('wanted').flagged).toBeLessThanOrEqual(0.5)
  expect(score.of('wanted').stopped).toBeLessThanOrEqual(0.1)
  // Not the aim, which docs/behaviour.md gives, but a floor under what is reached.
  expect(score.of('spam').flagged).toBeGreaterThan(89)
  expect(score.of('spam').stopped).toBeGreaterThan(76)
})
