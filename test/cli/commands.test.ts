import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn, FREE_PORTS } from '../support/command.js'
import { scratch } from '../support/scratch.js'

const CHECK = 'check --dir A --from 3035550142 --to 2025550100'

async function initialised() {
  const dir = scratch()
  const cli = commandIn(dir)
  await cli.ok('init --dir A --domain a.example --numbers +1202555 --country US')
  return { ...cli, dir, write: (name, text) => writeFileSync(join(dir, name), text) }
}

test('init keeps secrets to their owner, and never overwrites a node', async () => {
  const { dir, attempt } = await initialised()
  const read = (name) => readFileSync(join(dir, 'A', name), 'utf8')
  const secrets = readdirSync(join(dir, 'A')).filter(
    (name) => name === 'admin.token' || read(name).includes('PRIVATE KEY'),
  )
  expect(secrets.map((name) => statSync(join(dir, 'A', name)).mode & 0o777)).toEqual([0o600, 0o600])
  const before = read('node.key')
  expect(await attempt('init --dir A --domain b.example')).toMatchObject({
    code: 1,
    err: expect.stringMatching(/already exists/),
  })
  expect(read('node.key')).toBe(before)
})

test('commands give the same results on a stopped, a running and a crashed node', async () => {
  const { ok, json, serve, write } = await initialised()
  write('spam.txt', '303-555-0142;Sales\n+1900*\nnonsense\n+1900*\n')
  expect(await json('list import --dir A --owner domain --list block spam.txt')).toEqual({
    imported: 2,
    duplicates: 1,
    skipped: [{ line: 3, reason: expect.stringContaining('nonsense') }],
  })
  const stopped = await ok(CHECK)
  expect(stopped).toMatch(/^reject: \+13035550142 .*\n +100 +list .*\(Sales\)\n$/)

  const node = await serve('A')
  expect(await ok(CHECK)).toBe(stopped)
  await ok('list add --dir A --list block 192.0.2.0/24 --expires 2099-01-01 --note', 'a trunk')
  await ok('list remove --dir A --list block +1900*')
  await node.stop('SIGKILL')
  const [plain, detailed] = await Promise.all(
    ['', ' --details'].map((flag) => ok(`list export --dir A --owner domain --list block${flag}`)),
  )
  expect(plain).toBe('+13035550142\n192.0.2.0/24\n')
  expect(detailed).toBe(
    '+13035550142 # Sales\n192.0.2.0/24 until=2099-01-01T00:00:00.000Z # a trunk\n',
  )
  expect(await (await serve('A')).stop()).toBe(0)
})

test('tokens are created, listed and revoked', async () => {
  const { ok, json, serve } = await initialised()
  const token = (await ok('token create --dir A --role proxy --name kamailio')).trim()
  const { http } = (await serve('A')).endpoints
  const status = async () =>
    (
      await fetch(`${http}/v1/screen?from=1001&to=1002`, {
        headers: { authorization: `Bearer ${token}` },
      })
    ).status
  expect(await status()).toBe(200)
  const { tokens } = await json('token list --dir A')
  await ok(`token revoke --dir A ${tokens[0].id}`)
  expect(await status()).toBe(401)
})

test('a federation is set up, used and shrunk from the command line', async () => {
  const { ok, json, serve, attempt } = await initialised()
  await Promise.all([
    ok('ca init --dir CA --name Test'),
    ok('init --dir B --domain b.example --numbers +1415555,+4144'),
  ])
  expect(await ok('ca issue --dir CA A/request.csr --class membership --out a.pem')).toMatch(
    /a\.example\n.*\+1202555\n.*12D3/,
  )
  await ok('ca issue --dir CA B/request.csr --class bonded --out b.pem')
  await ok('join --dir A a.pem')
  await ok('domain publish --dir A --signs-all-calls --rate-limit 10/hour')
  const [a] = await Promise.all([serve('A'), serve('B')])
  await ok(`join --dir B b.pem --peer ${a.endpoints.p2p}`)
  await expect
    .poll(() => ok('peers --dir B'))
    .toMatch(/a\.example +membership +100 +\+1202555 +connected/)
  await expect
    .poll(() => ok('domain show --dir B a.example'))
    .toMatch(/10\/hour.*signs all calls +yes/s)
  expect((await json('domain publish --dir A --keep --no-signs-all-calls')).record).toMatchObject({
    rateLimit: { calls: 10 },
    signsAllCalls: false,
  })
  expect((await attempt('domain publish --dir A')).err).toMatch(/no longer says "rate limit/)

  const token = (await ok('token create --dir A --role proxy')).trim()
  await fetch(`${a.endpoints.http}/v1/screen?from=3035550142&to=bob`, {
    headers: { authorization: `Bearer ${token}` },
  })
  const { calls } = await json('calls --dir A --from 3035550142')
  expect(await ok(`report --dir A ${calls[0].id}`)).toMatch(/shared with the federation/)
  await expect.poll(() => ok('reputation show --dir B +13035550142')).toMatch(/a\.example +1 /)

  await ok('ca revoke --dir CA a.example')
  await ok('crl publish --dir B CA/crl.pem')
  expect(await ok('ca list --dir CA')).toMatch(/a\.example .* revoked.*\n.*b\.example .* valid/)
  expect((await json('ca show --dir CA a.example')).certificates).toMatchObject([
    { status: 'revoked' },
  ])
  expect((await json('peers --dir B')).peers).toMatchObject([
    { status: 'revoked', connected: false },
  ])
}, 180_000)

test('a mistake gets one line that names the place and the cure', async () => {
  const { ok, attempt, write, serve } = await initialised()
  await ok('ca init --dir CA --name Test')
  write('notes.txt', 'hello')
  const mistakes = [
    ['check --dir nowhere --from 1 --to 2', /^nowhere holds no vouchline.yaml; .*vouchline init/],
    [
      'init --dir B --domain a.example --numbers 202555',
      /^numbers.0: "202555" is not a number range; write/,
    ],
    ['join --dir A notes.txt', /^notes.txt: it holds no certificate; pass/],
    ['list import --dir A --list block missing.txt', /^missing.txt: there is no such file/],
    ['list import --dir A --list block CA', /^CA: it is a folder/],
    ['ca issue --dir CA notes.txt --class open', /^notes.txt: it holds no certificate request/],
    [
      'ca issue --dir CA A/request.csr --class open --out CA/ca.key',
      /^CA\/ca.key holds something else/,
    ],
    [
      'ca issue --dir CA A/request.csr --class open --out no/a.pem',
      /^no: there is no such file or folder/,
    ],
    ['ca issue --dir CA A/request.csr --class open --out A', /^A is not a plain file/],
    ['ca revoke --dir CA', /^name either a domain or a --serial/],
  ]
  for (const [line, why] of mistakes) {
    const { code, err } = await attempt(line)
    expect([code, err.replace('vouchline: ', '').split('\n')]).toEqual([
      1,
      [expect.stringMatching(why), ''],
    ])
  }
  expect(await ok('ca list --dir CA --json')).toBe('{"certificates":[]}\n')

  const { endpoints } = await serve('A')
  await ok('init --dir B --domain b.example')
  const taken = {
    '--sip': endpoints.sip,
    '--http': endpoints.http.slice(7),
    '--p2p': `127.0.0.1:${endpoints.p2p.split('/')[4]}`,
  }
  for (const [flag, address] of Object.entries(taken)) {
    const { code, err } = await attempt('serve --dir B', ...FREE_PORTS, flag, address)
    expect([code, err]).toEqual([
      1,
      expect.stringContaining(`${address}: the port is in use; choose another with ${flag}`),
    ])
  }
}, 180_000)
