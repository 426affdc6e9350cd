import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { listed, upload } from '../node/subscribers/import-support.js'
import { loneNode } from '../support/nodes.js'
import { dataPath } from '../support/public-data.js'

const named = (note: string, ...numbers: string[]) => numbers.map((each) => `+1${each} # ${note}`)

/** The list, the duplicates, and how many numbers are of no use. */
const CARDS = {
  'John_Doe_ANDROID.vcf': [[], 0, 9],
  'John_Doe_GMAIL.vcf': [
    named('Mr. John Richter, James Doe Sr.', '9055551234', '9056661234'),
    0,
    0,
  ],
  'John_Doe_IPHONE.vcf': [
    named('Mr. John Richter James Doe Sr.', ...[...'1256789'].map((n) => `905${n.repeat(3)}1234`)),
    0,
    0,
  ],
  'gmail-list.vcf': [[], 0, 0],
  'outlook-2007.vcf': [
    named('Mr. Michael Angstadt Jr.', ...[...'1234'].map((n) => `111555${n.repeat(4)}`)),
    1,
    0,
  ],
  'rfc6350-example.vcf': [named('Simon Perreault', '4182626501', '4186569254'), 0, 0],
}

test.each(readdirSync(dataPath('vcard')).filter((name) => name.endsWith('.vcf')))(
  '%s imports',
  async (name) => {
    const node = await loneNode()
    const file = readFileSync(dataPath('vcard', name))
    const { body } = await upload(node, file)
    expect([await listed(node), body.duplicates, body.skipped.length]).toEqual(CARDS[name])
    const lines = file.toString().split('\n')
    for (const { line } of body.skipped) expect(lines[line - 1]).toMatch(/^TEL/)
  },
)

test.each(readdirSync(dataPath('ftc')))('%s imports on a node in another country', async (name) => {
  const node = await loneNode({ country: 'CH' })
  const file = readFileSync(dataPath('ftc', name))
  const rows = file.toString().trimEnd().split('\n').slice(1)
  const numbers = rows.map((row) => /^1?([2-9]\d{9}),/.exec(row)?.[1])
  const expected = [...new Set(numbers.filter(Boolean))].sort().map((number) => `+1${number}\n`)

  const { body } = await upload(node, file)
  expect(body).toMatchObject({ format: 'ftc', imported: expected.length })
  expect(body.skipped.map(({ line }) => line)).toEqual(
    numbers.flatMap((number, index) => (number ? [] : [index + 2])),
  )
  expect(body.imported + body.duplicates + body.skipped.length).toBe(rows.length)
  expect(await node.api('GET', '/v1/exports/domain/block')).toBe(expected.join(''))
})
