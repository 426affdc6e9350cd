import { expect, test } from 'vitest'
import { readWav } from '../../node/stages/audio-wav.js'
import { textToDer } from './der-text.js'
import { TURTLE } from './targets/files.js'
import { targets } from './targets/index.js'

const target = (name: string) => targets.find((each) => each.name === name)
const read = async (name: string, input: string | Buffer) =>
  target(name).read(input.toString(), Buffer.from(input))
const DEEP = '['.repeat(20_000) + ']'.repeat(20_000)

test.each([
  ['rules turtle', '@prefix a: b\n<a> .', /line 1: this is not Turtle/],
  ['rules turtle', '@prefix a: "b" .', /line 1: this is not Turtle/],
  ['settings file', `${'- '.repeat(20_000)}a\nb: 1`, /nested too deeply/],
  [
    'settings file',
    'domain: a.example\nsip: {}\ndomain: b.example',
    /line 3: Map keys must be unique/,
  ],
  ['backup rows', `["a","b",${DEEP}]`, /a record cannot be read/],
  [
    'backup manifest',
    `{"format":1,"moved":[{"setting":[${'0,'.repeat(150_000)}0]}]}`,
    /manifest cannot be read/,
  ],
  // The list is no DER inside, which only a parser that ran before the check would notice.
  ['der crl', textToDer('(30 (30 ff )(30 )(03 00 01 ))'), /not signed by the CA/],
])('%s refuses what once tripped it (%#)', async (name, input, message) => {
  await expect(read(name, input)).rejects.toMatchObject({
    name: 'VouchlineError',
    message: expect.stringMatching(message),
  })
})

test('comments between rules do not add up to the limit for one', async () => {
  const comments = `# ${'a'.repeat(1000)}\n`.repeat(1200)
  expect(await read('rules turtle', comments + TURTLE)).toHaveLength(1)
})

test.each([
  ['cue ', 'ffffff7f'],
  ['smpl', `${'00'.repeat(28)}ffffff7f00000000`],
  ['LIST', Buffer.from('LIST\x04\0\0\0INFO'.repeat(100)).toString('hex')],
])('a damaged %s chunk changes nothing in a recording', async (name, hex) => {
  const sound = Buffer.from(target('wav').seeds[0])
  const content = Buffer.from(hex, 'hex')
  const size = Buffer.from(Uint32Array.of(content.length).buffer)
  const damaged = Buffer.concat([sound, Buffer.from(name), size, content])
  expect(await readWav(damaged)).toEqual(await readWav(sound))
})
