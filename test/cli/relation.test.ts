import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { mail, mbox, SHOP } from '../node/relations/support.js'
import { commandIn } from '../support/command.js'
import { scratch } from '../support/scratch.js'

const BOB = '--dir b --owner bob'

async function folder() {
  const dir = scratch()
  const command = commandIn(dir)
  await command.ok('init --dir b --domain b.example --numbers +1202555 --country US')
  return { ...command, write: (name: string, text: string) => writeFileSync(join(dir, name), text) }
}

test('a token made on a stopped node is listed with its callers and revoked on a running one', async () => {
  const { ok, json, serve } = await folder()
  const printed = await ok(`relation token ${BOB} --uses 2 --label`, 'Corner shop')
  const [to, token] = /bob\+(\w+)@b\.example/.exec(printed)
  const node = await serve('b')
  const { token: proxy } = await json('token create --dir b --role proxy')
  await fetch(`${node.endpoints.http}/v1/screen`, {
    method: 'POST',
    headers: { authorization: `Bearer ${proxy}` },
    body: JSON.stringify({ from: SHOP, to }),
  })
  expect(await ok(`relation list ${BOB}`)).toMatch(
    /active .* 1\/2 .*Corner shop.*\n +\+1303.*1 call/,
  )
  expect(await ok(`relation revoke ${BOB} ${token}`)).toMatch(/"Corner shop" is revoked/)
  await node.stop('SIGKILL')
  expect(await ok(`check --dir b --from ${SHOP} --to ${to}`)).toMatch(/Corner shop.*revoked/)
})

test('several mail files import as one, or not at all', async () => {
  const { attempt, ok, json, write } = await folder()
  write('sent.mbox', mbox([mail('desk'), mail('other', { From: 'carol@x.example' })]))
  write('one.eml', mail('desk').replaceAll('\n', '\r\n'))
  write('notes.txt', 'Dear shop\n')
  expect(await attempt(`relation import-mail ${BOB} sent.mbox notes.txt`)).toMatchObject({
    code: 1,
    err: expect.stringMatching(/notes.txt: line 1 is neither/),
  })
  expect(await ok(`relation import-mail ${BOB} one.eml sent.mbox --dry-run`)).toMatch(
    /^1 imported, 1 duplicate, 1 skipped\n.*\nsent.mbox line 10 \(message 2\): it is from.*\n.*dry run/,
  )
  expect(await json(`relation import-mail ${BOB} one.eml sent.mbox`)).toMatchObject({
    imported: 1,
    skipped: [{ file: 'sent.mbox', line: 10, message: 2 }],
  })
})

test('addresses and Message-IDs are added from a saved response or by hand, and removed', async () => {
  const { ok, json, write } = await folder()
  write('page.txt', `HTTP/1.1 200 OK\r\nCorrespondence-URIs: tel:${SHOP}\r\n\r\n<html>`)
  expect(await ok(`relation import-web ${BOB} page.txt --url https://shop.example`)).toMatch(
    /^1 imported/,
  )
  await ok(`relation message ${BOB} --label Offer <offer@b.example>`)
  const { id } = await json(`relation address ${BOB} --label Desk --hashed desk@shop.example`)
  expect(await json(`relation remove ${BOB} ${id}`)).toMatchObject({ kind: 'hash' })
  expect((await json(`relation list ${BOB}`)).relations).toMatchObject([
    { value: SHOP },
    { value: 'offer@b.example' },
  ])
})
