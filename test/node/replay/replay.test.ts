import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { NodeClient } from '../../../node/client.js'
import { readCallRecords } from '../../../node/history/records/read-records.js'
import { Player } from '../../../node/replay/player.js'
import { Sandbox } from '../../../node/replay/sandbox.js'
import { SETUP_TABLES } from '../../../node/replay/setup-tables.js'
import { NodeFolder } from '../../../node/setup/folder.js'
import { MemoryStore } from '../../../node/store/memory-store.js'
import { commandIn, MAIN, run } from '../../support/command.js'
import { loneNode, reason, TestNode } from '../../support/nodes.js'
import { HEADER, recordFile } from '../../support/records.js'
import { scratch } from '../../support/scratch.js'

const [BOB, SPAMMER, FRIEND] = ['+12025550100', '+13035550142', '+14155550123']
const row = (time: string, caller: string, outcome = 'answered,30,callee,', trunk = '192.0.2.1') =>
  `2026-03-02T${time}:00Z,${caller},${BOB},${trunk},${outcome}`

/** The verdicts of a replay, as the command gets them. */
async function replay(node: TestNode, rows: string[]) {
  const folder = new NodeFolder(node.dir)
  const [client, settings] = [await NodeClient.open(node.dir), await folder.settings()]
  const sandbox = await Sandbox.open(folder, settings, (table, after) =>
    client.request('GET', '/v1/setup', { query: { table, after } }),
  )
  await client.close()
  const verdicts = []
  const calls = readCallRecords([recordFile([HEADER, ...rows])], { home: settings })
  await sandbox.replay(calls, (played) => void verdicts.push(...played.map((each) => each.verdict)))
  await sandbox.close()
  return verdicts
}

test("a replay starts from the node's lists, rules and policies, and none of its history", async () => {
  const resolver = createSocket('udp4').bind(0, '127.0.0.1')
  onTestFinished(() => void resolver.close())
  await once(resolver, 'listening')
  const asked = vi.fn()
  resolver.on('message', asked)
  const node = await loneNode({
    settings: {
      policy: { monitor: true },
      dns: { blockLists: ['bl.invalid'], resolvers: [`127.0.0.1:${resolver.address().port}`] },
    },
  })
  const numbers = Array.from({ length: 2500 }, (_, n) => `+1303555${`${n}`.padStart(4, '0')}`)
  await node.api('POST', '/v1/lists/domain/block', numbers.join('\n'), { type: 'text/plain' })
  await node.api('PUT', `/v1/policies/${BOB}`, { withheld: 'challenge' })
  await node.api('PUT', '/v1/rules/domain/premium', {
    on: 'inbound',
    when: 'call.caller.startsWith("+1900")',
    then: 'reject',
  })
  await node.report({ from: FRIEND, to: BOB })
  const rows = [
    row('09:00', numbers[2499]),
    row('09:01', FRIEND),
    row('09:02', ''),
    row('09:03', '+19005550199'),
  ]

  const running = await replay(node, rows)
  expect(running.map(({ action }) => action)).toEqual(['reject', 'allow', 'challenge', 'reject'])
  expect(running[1].reasons.map(({ check }) => check)).toEqual(['stranger'])
  expect((await node.api('GET', '/v1/calls')).calls).toHaveLength(1)
  expect((await node.check({ from: numbers[0] })).action).not.toBe('reject')
  await node.stop()
  const stopped = await replay(node, rows)
  expect(stopped.map(({ reasons }) => reasons)).toEqual(running.map(({ reasons }) => reasons))
  expect(asked).not.toHaveBeenCalled()
})

test('every table that a replay copies is one that a node keeps', async () => {
  const folder = new NodeFolder((await new TestNode().init()).dir)
  const store = new MemoryStore()
  const opened = vi.spyOn(store, 'table')
  await (await Player.open(folder, await folder.settings(), store)).close()
  expect(opened.mock.calls.map(([name]) => name)).toEqual(expect.arrayContaining([...SETUP_TABLES]))
})

test('a report counts once its call has ended, and never if the call was stopped', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', '198.51.100.0/24')
  const verdicts = await replay(node, [
    row('09:00', SPAMMER, 'answered,600,callee,spam'),
    row('09:05', SPAMMER),
    row('09:15', SPAMMER),
    row('09:20', FRIEND, 'answered,5,callee,spam', '198.51.100.7'),
    row('09:30', FRIEND),
  ])
  expect(verdicts[3].action).toBe('reject')
  expect(verdicts.map((verdict) => !!reason(verdict, 'own-report'))).toEqual([
    false,
    false,
    true,
    false,
    false,
  ])
})

test('a long call is still heard of after thousands of others have come and gone', async () => {
  const others = Array.from({ length: 2100 }, () => row('09:30', FRIEND, 'no-answer,0,,'))
  const long = row('09:00', SPAMMER, 'answered,3600,callee,spam')
  const verdicts = await replay(await new TestNode().init(), [
    long,
    ...others,
    row('10:05', SPAMMER),
  ])
  expect(reason(verdicts.at(-1), 'own-report')).toBeDefined()
})

test('the command prints a line a call, or a summary and a report', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', SPAMMER, { note: '<script>alert(1)</script>' })
  const rows = [
    HEADER,
    row('09:05', SPAMMER, 'answered,300,caller,', '<img src=x>\x1b[2J'),
    'cut,off',
    row('09:00', FRIEND),
  ]
  const args = [MAIN, 'replay', '--dir', node.dir, '--json', '-']
  const temporary = scratch()
  const piped = await run(process.execPath, args, { env: { TMPDIR: temporary } }, rows.join('\n'))
  expect(readdirSync(temporary)).toEqual([])
  expect(
    piped.out
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { row: 3, action: 'allow', score: expect.any(Number), caller: FRIEND, callee: BOB },
    { row: 1, action: 'reject', score: 100, caller: SPAMMER, callee: BOB },
  ])
  expect(piped).toMatchObject({
    code: 0,
    err: expect.stringContaining('standard input line 3: skipped'),
  })

  const [dir, file] = [scratch(), recordFile(rows)]
  const summary = await commandIn(dir).ok('replay --html report.html --dir', node.dir, file)
  expect(summary).toContain('Of all 2, 1 (50.0%) would have been stopped')
  expect(summary).toMatch(
    /look wanted\n.*\n +1 +2026-03-02 09:05 +\+13035550142 .* 5:00 +reject 100 +list/,
  )
  expect(summary).not.toContain('\x1b')
  const page = readFileSync(join(dir, 'report.html'), 'utf8')
  expect(page).toContain('&#60;script&#62;alert(1)')
  expect(page).toContain('&#60;img src=x&#62;')
  expect(page).toContain('<title>2 Mar 09:00: 1 stopped, 0 labelled, 1 allowed</title>')
  expect(page).not.toMatch(/<script|<img|href=|url\(/)
  expect(statSync(join(dir, 'report.html')).mode & 0o077).toBe(0)

  const refused = await commandIn(dir).attempt('replay --dir', node.dir, '--html', file, file)
  expect(refused).toMatchObject({ code: 1, err: expect.stringContaining('would be overwritten') })
})

test('learning a file twice counts it once, on a running node and on a stopped one', async () => {
  const node = await loneNode()
  const ago = (minutes: number) => new Date(Date.now() - minutes * 60_000).toISOString()
  const file = recordFile([
    HEADER,
    ...Array.from(
      { length: 400 },
      (_, n) => `${ago(500 - n)},${SPAMMER},${node.number(n)},t,answered,4,callee,`,
    ),
    `${ago(20)},${BOB},${FRIEND},,answered,60,caller,`,
    `${ago(10)},${SPAMMER},${BOB},t,answered,4,callee,spam`,
    `${ago(-600)},${FRIEND},${BOB},t,answered,60,caller,`,
  ])
  const profile = async () => (await node.api('GET', `/v1/behaviour/callers/${SPAMMER}`)).profiles
  const learn = () => commandIn(scratch()).json('learn --dir', node.dir, file)
  const sharing = vi.spyOn(node.services.reputation.opinions, 'report')

  expect(await learn()).toMatchObject({ learnt: 402, duplicates: 0, future: 1, skipped: [] })
  const learnt = await profile()
  expect(learnt[0].calls).toBeGreaterThan(390)
  expect(sharing).not.toHaveBeenCalled()
  expect((await node.check({ from: SPAMMER, to: node.number(999) })).action).not.toBe('allow')
  expect(reason(await node.check({ from: FRIEND, to: BOB }), 'learnt-contact')).toBeDefined()
  const { entries } = await node.api('GET', '/v1/audit')
  expect(entries.map(({ action }) => action)).toEqual(['POST /v1/history'])

  await node.stop()
  expect(await learn()).toMatchObject({ learnt: 0, duplicates: 402 })
  await node.start()
  expect(await profile()).toEqual(learnt)
})
