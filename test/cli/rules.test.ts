import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn } from '../support/command.js'
import { loneNode, TestNode } from '../support/nodes.js'
import { scratch } from '../support/scratch.js'
import { sipRequest } from '../support/sip.js'

test('rules are set and tried on a running node, and carried to a stopped one', async () => {
  const cwd = scratch()
  const { ok, attempt } = commandIn(cwd)
  const [a, b] = [await loneNode(), await new TestNode().init()]
  const when = "call.text.matches('(?i)gewinn für')\n  || call.header('x') == '\u202e'"
  await ok(`rules set prize --dir ${a.dir} --then reject --when`, when)
  const refused = await attempt(`rules set prize --dir ${a.dir} --then reject --when`, 'score >')
  expect(refused).toMatchObject({ code: 1, err: expect.stringContaining('line 1, column 8') })

  const request = sipRequest({ headers: { Subject: 'Gewinn für Sie' } })
  writeFileSync(join(cwd, 'call.sip'), `\ufeff${request}`, 'utf16le')
  expect(await ok(`rules test prize --dir ${a.dir} --sip call.sip`)).toMatch(
    /^matches: reject\n.*\n {2}reject: /,
  )

  writeFileSync(join(cwd, 'rules.ttl'), await ok(`rules export --dir ${a.dir}`))
  expect(await ok(`rules import --dir ${b.dir} rules.ttl`)).toBe('imported 1 rule\n')
  await b.start()
  expect(await b.api('GET', '/v1/rules/domain/prize')).toMatchObject({ when, then: 'reject' })
})
