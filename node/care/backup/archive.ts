import { createHash, type Hash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { pipeline, Readable } from 'node:stream'
import { createGunzip, createGzip } from 'node:zlib'
import { Header, Parser, Pax, type ReadEntry } from 'tar'
import { OWNER_ONLY } from '../../../certs/files.js'
import { codeOf, messageOf, quote, VouchlineError } from '../../../protocol/errors.js'

/** An entry is held in memory while it is written or read. */
export const MOST_ENTRY_BYTES = 64 * 1024 * 1024
/** The last entry: a digest of all others. An archive without it was cut off. */
const SEAL = 'seal.sha256'
const BLOCK = 512

export interface Entry {
  name: string
  bytes: Buffer
}

/** A sealed .tar.gz, made only as fast as it is read. */
export function pack(entries: AsyncIterable<Entry>, mtime: Date): Readable {
  async function* blocks(): AsyncGenerator<Buffer> {
    const digest = createHash('sha256')
    for await (const entry of entries) {
      add(digest, entry)
      yield framed(entry, mtime)
    }
    yield framed({ name: SEAL, bytes: Buffer.from(`${digest.digest('hex')}\n`) }, mtime)
    yield Buffer.alloc(2 * BLOCK)
  }
  // The lightest compression, since the node has calls to screen. A failure reaches the reader.
  const gzip = createGzip({ level: 1, chunkSize: 64 * 1024 })
  return pipeline(Readable.from(blocks(), { objectMode: false }), gzip, () => undefined)
}

/** The entries of an archive. They can be trusted only once the last has come without an error. */
export async function* unpack(path: string): AsyncGenerator<Entry> {
  const digest = createHash('sha256')
  let isSealed = false
  for await (const entry of entriesOf(path)) {
    if (isSealed) throw damaged('something follows its end')
    if (entry.name !== SEAL) {
      add(digest, entry)
      yield entry
    } else if (entry.bytes.toString().trim() === digest.digest('hex')) isSealed = true
    else throw damaged('its content does not match its checksum')
  }
  if (!isSealed) throw damaged('it is cut off')
}

export function damaged(why: string, cause?: unknown): VouchlineError {
  return new VouchlineError('invalid-input', `the backup is damaged: ${why}; use another copy`, {
    cause,
  })
}

export function foreign(): VouchlineError {
  return new VouchlineError(
    'invalid-input',
    'it is no backup, or its start is damaged; pass a file that "vouchline backup" wrote',
  )
}

function add(digest: Hash, { name, bytes }: Entry): void {
  digest.update(`${name}\0${bytes.length}\0`).update(bytes)
}

function framed({ name: path, bytes }: Entry, mtime: Date): Buffer {
  const block = Buffer.alloc(BLOCK)
  const header = new Header({ path, size: bytes.length, mode: OWNER_ONLY, mtime, type: 'File' })
  const needsPax = header.encode(block)
  const padding = Buffer.alloc((BLOCK - (bytes.length % BLOCK)) % BLOCK)
  return Buffer.concat([...(needsPax ? [new Pax({ path }).encode()] : []), block, bytes, padding])
}

/** Nothing here touches the disk but to read, so no name in the archive can lead anywhere. */
async function* entriesOf(path: string): AsyncGenerator<Entry> {
  const ready: Entry[] = []
  let fault: VouchlineError | undefined
  let hasEntries = false
  const refuse = (why: string): void => {
    fault ??= hasEntries ? damaged(why) : foreign()
  }
  const onReadEntry = (entry: ReadEntry): void => {
    if (entry.type !== 'File' || entry.size > MOST_ENTRY_BYTES) {
      refuse(`${quote(entry.path)} is not a plain file of up to ${MOST_ENTRY_BYTES} bytes`)
    }
    const chunks: Buffer[] = []
    entry.on('end', () => ready.push({ name: entry.path, bytes: Buffer.concat(chunks) }))
    entry.on('data', (chunk) => chunks.push(chunk))
    hasEntries = true
  }
  const parser = new Parser({ strict: true, brotli: false, zstd: false, onReadEntry })
  parser.on('error', (error) => refuse(messageOf(error)))
  try {
    for await (const chunk of pipeline(createReadStream(path), createGunzip(), () => undefined)) {
      parser.write(chunk)
      if (fault) throw fault
      yield* ready.splice(0)
    }
  } catch (error) {
    const code = String(codeOf(error))
    if (!code.startsWith('Z_')) throw error
    if (code === 'Z_BUF_ERROR') throw damaged('it is cut off', error)
    throw hasEntries ? damaged('it cannot be decompressed', error) : foreign()
  }
}
