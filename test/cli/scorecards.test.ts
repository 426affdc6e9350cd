import { generateKeyPairSync } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn } from '../support/command.js'
import { scratch } from '../support/scratch.js'

test('claims, assertions, devices, demands and renewal work from the command line', async () => {
  const dir = scratch()
  const { ok, json } = commandIn(dir)
  await ok('ca init --dir CA --name Test')
  const enrol = async (name, flags = '') => {
    await ok(`init --dir ${name} --domain ${name}.example`)
    await ok(`ca issue --dir CA ${name}/request.csr --class admission${flags}`)
    await ok(`join --dir ${name} ${name}.example.pem`)
  }
  await Promise.all([enrol('a'), enrol('p', ' --role assertion-provider')])

  const assertion = await ok(
    'assertion sign --dir p identity.physical --subject alice@a.example --value',
    'Example Ltd',
  )
  writeFileSync(join(dir, 'alice.pem'), assertion.replaceAll('\n', '\r\n'))
  await ok('claim import --dir a --owner alice alice.pem --disclose-to b.example')
  expect(await ok('claim set --dir a --owner alice device.certified --verifier maker')).toMatch(
    /identity.physical +9 +p.example \(signed\) .* Example Ltd +b.example\ndevice.certified +4 +maker/,
  )
  expect(await ok('claim catalogue --dir a')).toMatch(/reputation.high +6/)

  const { publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  writeFileSync(join(dir, 'phone.pub'), publicKey.export({ type: 'spki', format: 'pem' }))
  expect(await ok('device bind --dir a --owner alice phone.pub --name desk')).toMatch(/^eyJ\S+\n$/)
  expect((await json('device list --dir a --owner alice')).devices).toMatchObject([
    { name: 'desk' },
  ])
  expect(await ok('roaming --dir a --owner alice 2099-01-01')).toMatch(/roams until 2099/)
  expect(await ok('domain score --dir a p.example 80')).toMatch(/network score +80 of 100 \(set\)/)
  await ok('demand set --dir a identity=2 device=1 --without-card')
  expect(await ok('check --dir a --from +13035550142 --to alice')).toMatch(
    /^label.*demands identity 2/s,
  )

  const { peerId } = await json('renew --dir a --new-key')
  await ok('ca issue --dir CA a/request.csr --class bonded')
  expect(await json('join --dir a a.example.pem')).toMatchObject({
    peerId,
    certificate: { class: 'bonded' },
  })
}, 180_000)
