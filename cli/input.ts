import { createReadStream } from 'node:fs'
import { type Command, InvalidArgumentError, Option } from 'commander'
import type { NodeClient } from '../node/client.js'
import { codeOf, located, VouchlineError } from '../protocol/errors.js'
import { decodeText } from '../protocol/text.js'

export interface CommonOptions {
  dir: string
  json?: boolean
}

const NODES = "the node's"
const MOST_PEM_BYTES = 400 * 1024

/** A command that works on a folder and prints a result. */
export function folderCommand(
  parent: Command,
  name: string,
  description: string,
  whose = NODES,
): Command {
  const folder = new Option('--dir <folder>', `${whose} folder`).makeOptionMandatory()
  return parent
    .command(name)
    .description(description)
    .addOption(whose === NODES ? folder.env('VOUCHLINE_DIR') : folder)
    .option('--json', 'print the result as JSON')
}

export async function withNode<T>(dir: string, work: (node: NodeClient) => Promise<T>): Promise<T> {
  const { NodeClient } = await import('../node/client.js')
  const node = await NodeClient.open(dir)
  try {
    return await work(node)
  } finally {
    await node.close()
  }
}

/** Reads a file, or standard input for `-`, and names it in whatever `use` has against it. */
export async function withFile<T>(
  path: string,
  mostBytes: number,
  use: (bytes: Buffer) => Promise<T>,
): Promise<T> {
  try {
    const chunks: Buffer[] = []
    let size = 0
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      size += chunk.length
      if (size > mostBytes)
        throw new VouchlineError('too-large', `it is over the limit of ${mostBytes} bytes`)
      chunks.push(chunk)
    }
    return await use(Buffer.concat(chunks))
  } catch (error) {
    if (codeOf(error) === 'EISDIR' && error instanceof Error) throw Object.assign(error, { path })
    throw located(path, error)
  }
}

export function withPem<T>(path: string, use: (pem: string) => Promise<T>): Promise<T> {
  return withFile(path, MOST_PEM_BYTES, (bytes) => {
    if (bytes[0] !== 0x30 || (bytes[1] ?? 0) < 0x80) return use(decodeText(bytes).text)
    throw new VouchlineError('invalid-certificate', 'it is in binary DER form; pass the PEM file')
  })
}

/** For an option that may be repeated, or hold several values with commas between. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [
    ...earlier,
    ...value
      .split(',')
      .map((each) => each.trim())
      .filter(Boolean),
  ]
}

export function wholeNumber(value: string): number {
  if (/^\d{1,9}$/.test(value)) return Number(value)
  throw new InvalidArgumentError('Write a whole number.')
}

/** A URL path with each value escaped. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent))
}
