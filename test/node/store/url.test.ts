import fc from 'fast-check'
import pg from 'pg'
import { expect, test } from 'vitest'
import { parseSettings } from '../../../node/setup/settings-file.js'
import { holdsPassword, parseStoreUrl, placeOf } from '../../../node/store/postgres/url.js'
import { messageOf } from '../../../protocol/errors.js'

test.each([
  ['postgres://me:hush@db.example:5433/v', 'postgres://db.example:5433/v', true],
  ['postgresql://me:hu@sh@[::1]/v?sslmode=verify-full', 'postgres://[::1]/v', true],
  ['postgres://db.example/v?user=me&password=hush', 'postgres://db.example/v', true],
  ['postgres://me@db.example:5432/v', 'postgres://db.example:5432/v', false],
  ['postgres:///v?host=/run/postgresql', 'postgres:///v', false],
])('%s is shown as %s', (url, shown, hasPassword) => {
  expect([placeOf(parseStoreUrl(url)), holdsPassword(`store: ${url}`)]).toEqual([
    shown,
    hasPassword,
  ])
})

test('whatever a password holds, the URL is refused without it or leads to the right place', () => {
  const odd = fc.stringMatching(/^[1a/?#@:%[\]\\ =&]{0,5}$/)
  fc.assert(
    fc.property(odd, odd, fc.boolean(), (before, after, isEscaped) => {
      const password = `${before}hush${after}`
      const url = `postgres://me:${isEscaped ? encodeURIComponent(password) : password}@db.example/v`
      try {
        parseStoreUrl(url)
      } catch (error) {
        expect([isEscaped, messageOf(error).includes('hush')]).toEqual([false, false])
        return
      }
      expect(placeOf(url)).toBe('postgres://db.example/v')
      // Making a client contacts nobody.
      expect(new pg.Client(url)).toMatchObject({ host: 'db.example', database: 'v', user: 'me' })
    }),
    { numRuns: 500 },
  )
})

test('the setting and the variable name the database, and a bad one is not quoted', () => {
  const read = (line: string, variables = {}) =>
    parseSettings(`domain: a.example\n${line}`, 'vouchline.yaml', variables).store
  expect(read('store: postgres://a/v')).toBe('postgres://a/v')
  expect(read('store: postgres://a/v', { VOUCHLINE_STORE: 'postgres://b/v' })).toBe(
    'postgres://b/v',
  )
  expect(() => read('store: mysql://me:hush@a/v')).toThrow(/^(?!.*hush).*line 2: store: give a URL/)
  expect(() => read('', { VOUCHLINE_STORE: 'postgres://me:hush@a:b/v' })).toThrow(
    /^(?!.*hush).*VOUCHLINE_STORE.*malformed/,
  )
})
