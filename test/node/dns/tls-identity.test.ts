import fc from 'fast-check'
import { expect, test } from 'vitest'
import { compareTlsIdentity, sipDomainsOf } from '../../../node/dns/tls-identity.js'

test.each([
  ['URI:sip:a.example', 'match'],
  ['uri:SIP:A.Example:5061;transport=tls', 'match'],
  ['sip:other.example, sip:a.example', 'match'],
  ['DNS:other.example, DNS:a.example.', 'match'],
  ['a.example', 'match'],
  ['C=US, O="Acme, Inc.", CN = a.example', 'match'],
  ['URI:sip:alice@other.example, DNS:a.example', 'match'],
  ['URI:sip:other.example, DNS:a.example', 'mismatch'],
  ['DNS:other.example, CN=a.example', 'mismatch'],
  ['DNS:*.example', 'mismatch'],
  ['DNS:*.a.example', 'mismatch'],
  ['DNS:sip.a.example', 'mismatch'],
  ['DNS:example', 'mismatch'],
  ['URI:sip:alice@a.example', 'unknown'],
  ['URI:sips:a.example', 'unknown'],
  ['URI:https://a.example', 'unknown'],
  ['IP Address:192.0.2.1, CN=a.example', 'unknown'],
  ['email:alice@a.example', 'unknown'],
  ['DNS:a.example/other.example', 'unknown'],
  ['DNS:a.example\0.other.example', 'unknown'],
  ['', undefined],
])('for a.example, %j is %s', (header, outcome) => {
  expect(compareTlsIdentity([header], 'a.example')?.outcome).toBe(outcome)
})

test('an international name is compared in its ASCII form', () => {
  expect(sipDomainsOf('DNS:bücher.example')).toEqual(['xn--bcher-kva.example'])
})

test('any text gives only host names', () => {
  const pieces = fc.constantFrom('DNS:', 'URI:', 'sip:', 'CN=', 'a.example', ...',*."<@;[ ')
  const header = fc.array(fc.oneof(pieces, pieces, fc.string({ unit: 'binary', maxLength: 3 })))
  fc.assert(
    fc.property(header, (parts) => {
      const odd = sipDomainsOf(parts.join('')).filter((name) => !/^(?:\*\.)?[\w.-]+$/.test(name))
      expect(odd).toEqual([])
    }),
  )
})

test('URIs overrule DNS names, and those the common name, in any order', () => {
  const entries = fc.array(fc.tuple(fc.constantFrom('URI:sip:', 'DNS:', 'CN='), fc.domain()))
  fc.assert(
    fc.property(entries, (all) => {
      const best = ['URI:sip:', 'DNS:', 'CN='].find((kind) => all.some(([each]) => each === kind))
      expect(sipDomainsOf(all.map((entry) => entry.join('')).join(', '))).toEqual(
        all.filter(([kind]) => kind === best).map(([, domain]) => domain),
      )
    }),
  )
})
