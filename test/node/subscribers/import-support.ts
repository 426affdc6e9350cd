import type { ImportFormat } from '../../../node/subscribers/importers/contract.js'
import { formatListLine } from '../../../node/subscribers/importers/plain-list.js'
import { stageFile } from '../../../node/subscribers/importers/stage-file.js'
import type { Country } from '../../../protocol/phone-number.js'
import type { TestNode } from '../../support/nodes.js'

export function upload(node: TestNode, file: string | Buffer, query = '', owner = 'domain') {
  return node.http('POST', `/v1/lists/${owner}/block?${query}`, file, { type: 'text/plain' })
}

/** The block list with its notes, one entry a line. */
export async function listed(node: TestNode, owner = 'domain'): Promise<string[]> {
  return (await node.api('GET', `/v1/lists/${owner}/block`)).entries.map(formatListLine)
}

/** Reads a file with no node, for tests that need many files. */
export async function read(file: string | Buffer, country: Country = 'US', format?: ImportFormat) {
  const options = { locale: { domain: 'b.example', country }, nowMs: 0, onEntry: () => undefined }
  const staged = await stageFile(Buffer.from(file), { ...options, format })
  return { ...staged, entries: [...staged.entries.slices()].flat() }
}

export function vcard(...lines: string[]): string {
  return ['BEGIN:VCARD', ...lines, 'END:VCARD', ''].join('\r\n')
}

export function phonebook(name: string, ...numbers: string[]): string {
  const telephony = numbers.map((number) => `<number type="home">${number}</number>\n`).join('')
  const person = `<person><realName>${name}</realName></person>`
  return `<phonebooks><phonebook>\n<contact>${person}<telephony>\n${telephony}</telephony></contact></phonebook></phonebooks>\n`
}
