import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn, MAIN, run } from '../support/command.js'
import { scratch } from '../support/scratch.js'

const BLOCK = '--dir A --list block'
const AS_TERMINAL = 'data:text/javascript,process.stderr.isTTY = true'

async function initialised() {
  const dir = scratch()
  const cli = commandIn(dir)
  await cli.ok('init --dir A --domain a.example --numbers +1202555 --country US')
  return { ...cli, dir, write: (name, text) => writeFileSync(join(dir, name), text) }
}

test('a file is tried, imported, refreshed, exported and undone by its name', async () => {
  const { ok, json, attempt, write, serve } = await initialised()
  write('spam.vcf', 'Name,Phone\nSales,3035550142\nSurvey,1.30356E+10\n')
  expect(await ok(`list import ${BLOCK} spam.vcf --dry-run`)).toMatch(
    /^1 imported, 0 duplicates, 1 skipped \(read as csv\); this was a dry run.*\nspam.vcf line 3: .*spreadsheet/,
  )
  await serve('A')
  expect(await ok('list imports --dir A')).toBe('domain has no imports\n')
  expect(await attempt(`list import ${BLOCK} ./spam.vcf`)).toMatchObject({ code: 0, err: '' })
  write('newer', '3035550143;=1+1\n')
  expect(await json(`list import ${BLOCK} newer --name spam.vcf --refresh`)).toEqual({
    imported: 1,
    duplicates: 0,
    skipped: [],
    removed: 1,
  })
  expect(await ok(`list export ${BLOCK} --format csv`)).toBe(
    "\ufeffentry,note,expires\r\n'+13035550143,'=1+1,\r\n",
  )
  expect((await json(`list export ${BLOCK}`)).entries).toMatchObject([{ note: '=1+1' }])
  expect(await ok('list imports --dir A')).toMatch(/\nspam.vcf +block +text +1 /)
  expect(await ok('list undo --dir A spam.vcf')).toBe(
    '1 entry removed from the block list of domain\n',
  )
  expect(await ok(`list export ${BLOCK}`)).toBe('')
}, 180_000)

test('a terminal gets a progress bar on stderr, from a stopped and a running node', async () => {
  const { dir, write, serve } = await initialised()
  write('spam', '3035550142\n')
  const args = ['--import', AS_TERMINAL, MAIN, ...`list import ${BLOCK} spam --json`.split(' ')]
  const stopped = await run(process.execPath, args, { cwd: dir })
  await serve('A')
  const running = await run(process.execPath, args, { cwd: dir })
  expect([stopped, running].map(({ out, err }) => [JSON.parse(out).imported, err])).toEqual([
    [1, expect.stringMatching(/importing .* 0%/)],
    [0, expect.stringMatching(/importing .* 0%/)],
  ])
}, 180_000)

test('an address book without a usable number is no failure, but other text is', async () => {
  const { attempt, write } = await initialised()
  write('card', 'BEGIN:VCARD\nTEL:555-0142\nEND:VCARD\n')
  write('letter', 'Dear reader\n')
  expect((await attempt(`list import ${BLOCK} card`)).code).toBe(0)
  expect((await attempt(`list import ${BLOCK} letter`)).code).toBe(1)
}, 180_000)
