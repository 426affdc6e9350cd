import { expect, test } from 'vitest'
import { exchange, outsider, robotic } from '../node/behaviour/support.js'
import { commandIn } from '../support/command.js'
import { scratch } from '../support/scratch.js'

test('an operator sees profiles and the grey list, and restores a subscriber', async () => {
  const { node, round, call } = await exchange()
  const { ok, json } = commandIn(scratch())
  const dir = `--dir ${node.dir}`
  await round('+13035550142', 4, robotic, { source: 'SIP/carrier one' })
  for (let n = 0; n < 17; n++)
    await call({ from: node.number(1), to: outsider(n) }, robotic(n), 'outbound')

  expect(await ok(`behaviour caller ${dir} 3035550142`)).toMatch(/\nunverified +[\d-]+ +4 +4 /)
  expect(await ok(`behaviour sources ${dir}`)).toMatch(/\nSIP\/carrier one +unverified/)
  expect(await ok(`behaviour greylist ${dir}`)).toMatch(/\n\+12025550001 +grey +9\d /)
  expect(await json(`behaviour restore ${dir} 2025550001`)).toEqual({ subscribers: [] })
  const { sources } = await node.api(
    'DELETE',
    `/v1/behaviour/sources/${encodeURIComponent('SIP/carrier one')}`,
  )
  expect(sources).toEqual([])
})
