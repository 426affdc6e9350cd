import { readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { readDays } from '../../cli/policy-text.js'
import { BOB, steadyNode, wav } from '../node/policy/support.js'
import { commandIn } from '../support/command.js'

test('a range of days may run over the weekend', () => {
  expect(readDays('Fri-mon,wed')).toEqual(['mon', 'wed', 'fri', 'sat', 'sun'])
  expect(() => readDays('weekdays')).toThrow('mon-fri')
})

test('an operator sets a policy, and reviews a report with its recording', async () => {
  const { node, call } = await steadyNode()
  const home = dirname(node.dir)
  const { ok } = commandIn(home)
  await ok(`policy set --dir node --owner ${BOB} --prefix Hm --time-zone Asia/Tokyo`)
  const shown = await ok(`policy add-period --dir node --owner ${BOB} --bands label=20`)
  expect(shown).toContain('1. daily 00:00-24:00: bands label from 20 (in force now)')
  const { id, displayName } = await call()
  expect(displayName).toBe('Hm +13035550142')

  writeFileSync(join(home, 'call.wav'), wav())
  await ok(`report --dir node ${id} --recording call.wav`)
  await ok(`review save-recording --dir node ${id} copy.wav`)
  expect(readFileSync(join(home, 'copy.wav'))).toEqual(wav())
  await ok(`review uphold --dir node ${id} --block`)
  expect((await call()).action).toBe('reject')
})
