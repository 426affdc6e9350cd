import { TURTLE } from './targets/files.js'
import { targets } from './targets/index.js'
import { SIP_REQUESTS } from './targets/sip.js'

const many = (count: number, each: (id: string) => string) =>
  Array.from({ length: count }, (_, index) => each(index.toString(36))).join('')
const withHeaders = (lines: string) => SIP_REQUESTS[0].replace('CSeq', `${lines}CSeq`)
const call = (headers: string) => `{"from":"","to":"1","headers":{${headers}"a":0}}`
const STATEMENT = 'id,payer,payee,amount,state\n'

/**
 * A target, input past one of its limits, what docs/limits.md says of that limit, and the refusal.
 * Most of these inputs have other faults too, which a parser that did the work first would name.
 */
const LIMITS: [string, () => string, string, RegExp][] = [
  ['sip message', () => 'a'.repeat(65_536), '65,535 bytes', /over 65535 bytes/],
  ['sip message', () => withHeaders('a\r\n'.repeat(20_000)), '256 headers', /over 256 headers/],
  [
    'sip message',
    () => withHeaders(`a: ${'a'.repeat(16_384)}\r\n`),
    '16,384 characters',
    /over 16384/,
  ],
  ['address', () => '<'.repeat(4097), '4,096 characters', /over 4096/],
  ['list entry', () => '*'.repeat(1025), '1,024 characters', /over 1024/],
  ['spf record', () => `v=spf1 ${'%'.repeat(4090)}`, '4,096 characters', /too long/],
  [
    'http body',
    () => call(many(60_000, (id) => `"${id}":0,`)),
    '256 headers',
    /^headers: at most 256$/,
  ],
  [
    'http body',
    () => call(many(250, (id) => `"${id}":[${'0,'.repeat(250)}0],`)),
    '256 headers',
    /^headers: at most 256$/,
  ],
  ['token vl-card', () => '['.repeat(32_768), '32 KiB', /over 32768 bytes/],
  ['token vl-proof', () => '['.repeat(1024), '1 KiB', /over 1024 bytes/],
  ['scorecard presentation', () => '~'.repeat(60_000), '32 disclosures', /too many/],
  [
    'peer news',
    () => `{"method":"news","body":{"crl":1,"ids":[${'0,'.repeat(100_000)}0]}}`,
    '1,000 ids',
    /^ids: .*1000 items$/,
  ],
  ['pem chain', () => '-'.repeat(512 * 1024 + 1), '512 KiB', /over 524288 bytes/],
  ['import line', () => '"'.repeat(2049), '2,048 characters', /over 2048/],
  ['import plain list', () => 'a\n'.repeat(2_000_001), '2,000,000 lines', /over 2000000 lines/],
  ['import csv', () => `name,phone\n"${'a'.repeat(300_000)}`, '262,144 characters', /over 262144/],
  [
    'import csv',
    () => `${'phone,'.repeat(101)}\n${'1\n'.repeat(100)}`,
    '100 columns',
    /over 100 columns/,
  ],
  ['import vcard', () => `BEGIN:VCARD\n${'TEL:a\n'.repeat(5001)}`, '5,000 numbers', /over 5000/],
  ['import fritzbox', () => '<phonebook>'.repeat(33), '32 levels', /nested too deeply/],
  [
    'records own',
    () => `time,caller,callee\n${'a'.repeat(5_000_000)}`,
    '4 MiB',
    /runs to megabytes/,
  ],
  [
    'stake statement',
    () => STATEMENT + 'a,,,,\n'.repeat(200_000),
    '200,000 lines',
    /over 200000 lines/,
  ],
  ['stake statement', () => STATEMENT + ',\n'.repeat(100_000), '1,000 rows', /over 1000 rows/],
  [
    'rules turtle',
    () =>
      `@prefix p: <urn:${'a'.repeat(25_000)}> .\n${many(2000, (id) => `p:${id} <urn:vouchline:rules#a> 1 .\n`)}`,
    '8,192 characters',
    /line 1: a name is over 8192/,
  ],
  [
    'rules turtle',
    () => `PREFIX p: <urn:${'a'.repeat(500)}>`,
    '500 characters',
    /a prefix is over 500/,
  ],
  [
    'rules turtle',
    () => '@base <a/> .\n'.repeat(30_000),
    '500 characters',
    /line 251: a base is over 500/,
  ],
  [
    'rules turtle',
    () => `${TURTLE}<a> <b> ${'('.repeat(500_000)}`,
    '100 levels',
    /nested over 100/,
  ],
  ['rules turtle', () => `${TURTLE}<a> <b> "${'\\"'.repeat(1_000_000)}`, '1 MiB', /over 1048576/],
  ['rules condition', () => `${'('.repeat(2000)}a`, '32 levels', /nest it less than 32/],
]

export const limits = LIMITS.map(([name, input, stated, refusal]) => ({
  name,
  stated,
  refusal,
  input: () => Buffer.from(input()),
  /** Gives the message of the refusal. */
  async refuse(bytes: Buffer) {
    const { read } = targets.find((target) => target.name === name)
    try {
      await read(bytes.toString(), bytes)
      return 'it was accepted'
    } catch (error) {
      return error.message
    }
  },
}))
