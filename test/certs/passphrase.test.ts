import { createPrivateKey, createPublicKey, X509Certificate } from 'node:crypto'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createAuthority, openAuthority } from '../../certs/authority.js'
import { scratch } from '../support/scratch.js'

const passphrase = 'grüne Wiese 7'

test('an old CA gets a passphrase, signs only with it, and loses it again', async () => {
  const dir = join(scratch(), 'ca')
  const read = (name: string) => readFileSync(join(dir, name), 'utf8')
  await createAuthority({ dir, name: 'Test' })
  const plain = read('ca.key')
  const unasked = () => Promise.reject(new Error('asked for no reason'))
  await (await openAuthority({ dir, passphrase: unasked })).setPassphrase(passphrase)

  const key = read('ca.key')
  expect(key).toMatch(/^-----BEGIN ENCRYPTED PRIVATE KEY-----/)
  const publicKey = createPublicKey(createPrivateKey({ key, passphrase }))
  expect(new X509Certificate(read('ca.pem')).verify(publicKey)).toBe(true)
  expect(await (await openAuthority({ dir, passphrase: unasked })).list()).toEqual([])

  const register = read('register.json')
  await expect((await openAuthority({ dir })).refreshCrl()).rejects.toThrow('give its passphrase')
  const wrong = await openAuthority({ dir, passphrase: 'another one' })
  await expect(wrong.refreshCrl()).rejects.toThrow(/ca.key: the passphrase is wrong/)
  expect(read('register.json')).toBe(register)

  const opened = await openAuthority({ dir, passphrase })
  expect((await opened.refreshCrl()).number).toBe(2)
  await opened.setPassphrase(undefined)
  expect(read('ca.key')).toBe(plain)
})

test('a short passphrase makes no CA', async () => {
  const dir = join(scratch(), 'ca')
  await expect(createAuthority({ dir, name: 'Test', passphrase: '' })).rejects.toThrow(
    '8 characters',
  )
  expect(existsSync(dir)).toBe(false)
})
