import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { loadPrompts } from '../../../node/stages/audio-prompts.js'
import { DAY_MS, HOUR_MS } from '../../../protocol/time.js'
import { CALLEE, CHALLENGE_ALL, newCaller } from '../../support/challenged.js'
import { commandIn } from '../../support/command.js'
import { endsInTone, tone, WaveFile, wavOf } from '../../support/hearing.js'
import { loneNode, reason, TestNode } from '../../support/nodes.js'
import { movableClock, scratch } from '../../support/scratch.js'

const ANN = '+13035550142'
const result = (more = {}) => ({
  ...{ id: 'x', kind: 'sum', caller: ANN, callee: CALLEE },
  ...{ withheld: false, isVerified: false, hasPassed: false, ...more },
})

async function doubtingNode(settings = {}) {
  const clock = movableClock()
  const node = await loneNode({
    settings: { ...CHALLENGE_ALL, ...settings },
    options: { now: clock.now },
  })
  return { node, clock, ...node.services }
}

test('a URI is good for an hour, and holds a place only until it should have been followed', async () => {
  const { node, clock, audioDesk } = await doubtingNode({ challenge: { maxCalls: 2 } })
  const screen = (more = {}) => node.screen({ from: newCaller(), ...more })
  const claim = ({ redirect }) => audioDesk.claim(/^sip:([\da-f]{32})@/.exec(redirect)[1])
  for (let count = 0; count < 3; count++)
    expect((await node.check({ from: ANN })).action).toBe('challenge')
  expect((await screen({ method: 'MESSAGE' })).action).toBe('label')
  const beforeMs = clock.now()
  const [first, second] = [await screen(), await screen()]
  const afterMs = clock.now()
  expect((await screen()).action).toBe('label')

  clock.advance(6000)
  expect((await screen()).action).toBe('challenge')
  clock.advance(beforeMs + HOUR_MS - 1000 - clock.now())
  expect(claim(first).id).toBe(first.id)
  clock.advance(afterMs + HOUR_MS + 1000 - clock.now())
  expect(claim(second)).toBeUndefined()
})

test.each([
  ['they are turned off', { challenge: { enabled: false } }],
  ['only a code would do, and the callee has none', { challenge: { tests: 'code' } }],
])('calls are labelled where %s', async (_, settings) => {
  const { node } = await doubtingNode(settings)
  expect((await node.screen({ from: ANN })).action).toBe('label')
})

test('a pass outlasts a restart and a rule, but not a block entry, a report or its days', async () => {
  const { node, clock, challengeResults } = await doubtingNode()
  const others = [newCaller(), newCaller()]
  for (const caller of [ANN, ...others]) challengeResults.note(result({ caller, hasPassed: true }))
  await node.api('PUT', '/v1/rules/domain/all', { on: 'inbound', when: 'true', then: 'challenge' })
  await node.restart()
  await node.list(CALLEE, 'block', others[0])
  await node.report({ from: others[1], to: CALLEE })

  const actions = () =>
    Promise.all(
      [ANN, ...others].map(async (from) => (await node.screen({ from, to: CALLEE })).action),
    )
  expect(await actions()).toEqual(['allow', 'reject', 'challenge'])
  clock.advance(31 * DAY_MS)
  expect((await actions())[0]).toBe('challenge')
})

test('borrowed and withheld calls share no history with proven ones', async () => {
  const { challengeResults: results, clock } = await doubtingNode()
  const about = (more = {}) => results.about(result(more), clock.now())
  const proven = { isVerified: true }
  results.note(result({ withheld: true, hasPassed: true }))
  results.note(result({ withheld: true }))
  expect(about()).toBeUndefined()

  for (let count = 0; count < 30; count++) results.note(result({ isMachineLike: true }))
  expect([about(proven), about({ withheld: true })]).toEqual([undefined, undefined])
  results.note(result({ ...proven, hasPassed: true }))
  results.doubt(CALLEE, ANN, false)
  expect(about()).toEqual({ passedMs: undefined, failures: 10, provenFailures: 0 })
  expect(about(proven)).toMatchObject({ passedMs: expect.any(Number), failures: 0 })

  clock.advance(8 * DAY_MS)
  expect(about()).toBeUndefined()
})

test('failures of an unverified number never raise a challenge to a rejection', async () => {
  const settings = { screening: { weights: { stranger: 80 } }, behaviour: { enabled: false } }
  const node = await loneNode({ settings })
  for (let count = 0; count < 5; count++)
    node.services.challengeResults.note(result({ isMachineLike: true }))

  const verdict = await node.screen({ from: ANN })

  expect([verdict.action, reason(verdict, 'challenge').points]).toEqual(['challenge', 4])
  expect((await node.api('DELETE', `/v1/challenges/failures/${ANN}`)).dropped).toBe(5)
  expect((await node.screen({ from: ANN })).score).toBe(80)
})

test("a code is its owner's alone, is never shown or stored, and takes ten guesses a day", async () => {
  const { node, clock, audioDesk, challengeResults } = await doubtingNode()
  const { token } = await node.api('POST', '/v1/tokens', { role: 'subscriber', subscriber: CALLEE })
  const put = (owner: string, code: unknown) =>
    node.http('PUT', `/v1/challenges/codes/${owner}`, { code }, { token })
  const code = '830461927'
  for (const weak of ['123', '1234', '0000', '12a4', 4821])
    expect((await put(CALLEE, weak)).status).toBe(400)
  expect((await put('+12025550101', code)).status).toBe(403)
  expect((await node.http('PUT', '/v1/challenges/codes/domain', { code })).status).toBe(400)
  expect((await put(CALLEE, code)).body).toEqual({
    owner: CALLEE,
    hasCode: true,
    setAt: expect.any(String),
    wrongGuesses: 0,
    isLocked: false,
  })
  const files = readdirSync(node.dir, { recursive: true, withFileTypes: true }).filter((each) =>
    each.isFile(),
  )
  expect(
    files.filter((file) => readFileSync(join(file.parentPath, file.name)).includes(code)),
  ).toEqual([])

  const tryAll = (guesses: string[]) =>
    Promise.all(guesses.map((guess) => audioDesk.codes.isRight(CALLEE, guess)))
  expect(await tryAll([code])).toEqual([true])
  expect(await tryAll([...Array(10).fill('5555'), code])).not.toContain(true)
  expect(audioDesk.testsFor(CALLEE)).toEqual(['sum', 'voice'])
  clock.advance(DAY_MS)
  expect(await tryAll([code])).toEqual([true])

  challengeResults.note(result({ hasPassed: true }))
  challengeResults.note(result({ caller: CALLEE }))
  expect(Object.keys(await challengeResults.exportPerson(CALLEE))).toEqual([
    'callersWhoPassed',
    'challengesFailed',
  ])
  expect([await audioDesk.erasePerson(CALLEE), await challengeResults.erasePerson(CALLEE)]).toEqual(
    [1, 2],
  )
  expect([await audioDesk.exportPerson(CALLEE), await challengeResults.exportPerson(ANN)]).toEqual([
    {},
    {},
  ])
})

test('the command sets a code, and check foresees a challenge, on a stopped node', async () => {
  const node = await new TestNode({ settings: CHALLENGE_ALL }).init()
  const { ok, json } = commandIn(node.dir)
  expect(await ok(`challenge code set --dir . --owner ${CALLEE} 0482`)).toContain('has a code')
  expect((await json(`check --dir . --from ${ANN} --to ${CALLEE}`)).action).toBe('challenge')
  await node.start()
  expect(await node.services.audioDesk.codes.isRight(CALLEE, '0482')).toBe(true)
})

function folderWith(file: string, bytes: Buffer) {
  const dir = scratch()
  writeFileSync(join(dir, file), bytes)
  return dir
}

test.each([
  ['44.1 kHz stereo', 44_100, 2, (wav) => wav],
  ['24 bits', 48_000, 1, (wav) => wav.toBitDepth('24')],
  ['8 bits', 11_025, 1, (wav) => wav.toBitDepth('8')],
  ['floats', 16_000, 2, (wav) => wav.toBitDepth('32f')],
  ['big-endian', 22_050, 1, (wav) => wav.toRIFX()],
  ['A-law', 8000, 1, (wav) => wav.toALaw()],
  ['µ-law', 8000, 1, (wav) => wav.toMuLaw()],
])(
  'a prompt saved as %s keeps its pitch, length and loudness',
  async (_, rate, channels, convert) => {
    const wav = new WaveFile()
    wav.fromScratch(
      channels,
      rate,
      '16',
      Array(channels).fill(tone((440 * 8000) / rate, rate / 16_000)),
    )
    convert(wav)
    const { greeting } = (
      await loadPrompts(folderWith('Greeting.WAV', Buffer.from(wav.toBuffer())))
    ).prompts
    expect(greeting.length / 8000).toBeCloseTo(0.5, 2)
    expect(endsInTone(greeting, 440)).toBe(true)
    expect(Math.max(...greeting.subarray(1000, 3000)) / 8000).toBeCloseTo(1, 1)
  },
)

test.each(
  [
    ['sum.wav', Buffer.from('ID3 and so on'), /sum.wav: it is not a WAV file; convert it/],
    ['sum.wav', Buffer.alloc(0), /not a WAV file/],
    ['sum.wav', wavOf(new Int16Array(800)), /no sound/],
    ['sum.wav', wavOf(tone(440, 21)), /over 20 s/],
    ['sum.mp3', Buffer.from('ID3'), /save it as sum.wav/],
    ['greting.wav', wavOf(tone(440, 1)), /replaces no prompt; name it one of greeting.wav/],
  ].map(([file, bytes, message]) => ({ file, bytes, message })),
)('a bad $file is refused with $message', async ({ file, bytes, message }) => {
  await expect(loadPrompts(folderWith(file, bytes))).rejects.toThrow(message)
})

test('what is too high for a telephone is cut, and does not fold back', async () => {
  const wav = new WaveFile()
  wav.fromScratch(1, 48_000, '16', tone(1000, 3))
  const { sum } = (await loadPrompts(folderWith('sum.wav', Buffer.from(wav.toBuffer())))).prompts
  expect(Math.max(...sum.subarray(100, -100))).toBeLessThan(80)
})

test('a reload takes new prompts, and keeps the old ones if one is bad', async () => {
  const { node, audioDesk } = await doubtingNode()
  mkdirSync(join(node.dir, 'own'))
  node.configure({ challenge: { prompts: 'own' } })
  writeFileSync(join(node.dir, 'own/plus.wav'), wavOf(tone(440, 1)))
  await node.api('POST', '/v1/reload')
  writeFileSync(join(node.dir, 'own/plus.wav'), 'text')
  await expect(node.api('POST', '/v1/reload')).rejects.toThrow('plus.wav')
  await expect(node.api('GET', '/v1/challenges/prompts')).rejects.toThrow('plus.wav')
  expect(audioDesk.prompts.plus).toHaveLength(8000)
})
