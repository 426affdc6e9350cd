import { isUtf8 } from 'node:buffer'
import { createReadStream } from 'node:fs'
import { type FileHandle, open, stat } from 'node:fs/promises'
import { pipeline } from 'node:stream'
import { createGunzip } from 'node:zlib'
import iconv from 'iconv-lite'
import { codeOf, VouchlineError } from '../../../protocol/errors.js'
import { knownEncoding, LEGACY_ENCODING } from '../../../protocol/text.js'
import { openScratchFile } from './scratch-file.js'

const CHUNK_BYTES = 64 * 1024
export const LONGEST_LINE = 64 * 1024
/** A crash leaves runs of zeros in a log, but a line this long means that it is no log at all. */
const HOPELESS_LINE = 4 * 1024 * 1024
const LINE_END = /\r\r\n|\r\n?|\n/

/** A text file of any size, perhaps gzipped, that can be read more than once. */
export class TextFile {
  /** Some of it was neither Unicode nor in a named encoding. */
  isEncodingAssumed = false

  private constructor(
    readonly name: string,
    private readonly encoding: string | undefined,
    /** The copy of a pipe. */
    private readonly copy?: FileHandle,
  ) {}

  /** `-` is standard input. */
  static async open(path: string, encoding: string | undefined): Promise<TextFile> {
    const found = path === '-' ? undefined : await stat(path)
    if (found?.isFile()) return new TextFile(path, encoding)
    if (found?.isDirectory()) {
      throw new VouchlineError('invalid-input', `${path}: it is a folder; name the files in it`)
    }
    const copy = await openScratchFile()
    for await (const chunk of found ? createReadStream(path) : process.stdin) {
      await copy.appendFile(chunk)
    }
    return new TextFile(found ? path : 'standard input', encoding, copy)
  }

  async close(): Promise<void> {
    await this.copy?.close()
  }

  /** Its lines, many at a time. */
  async *lines(): AsyncGenerator<string[]> {
    let open = ''
    let returns = ''
    for await (const piece of this.#text()) {
      const text = returns + piece
      // A return at the end may be the first part of a line end.
      returns = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? ''
      // Only the new piece is searched, however long the open line has grown.
      const lines = text.slice(0, text.length - returns.length).split(LINE_END)
      lines[0] = open + lines[0]
      open = lines.pop() ?? ''
      if (open.length > HOPELESS_LINE) throw notText('a line of it runs to megabytes')
      yield lines.map(withoutMarks)
    }
    if (open + returns !== '') yield (open + returns).split(LINE_END).map(withoutMarks)
  }

  async *#text(): AsyncGenerator<string> {
    let decoder: ReturnType<typeof iconv.getDecoder> | 'by-line' | undefined
    let held: Buffer = Buffer.alloc(0)
    for await (const chunk of this.#bytes()) {
      if (!decoder) {
        if (/^(?:504b0304|d0cf11e0)/.test(chunk.toString('hex', 0, 4))) {
          throw notText('it is a spreadsheet or a ZIP archive')
        }
        const shown = knownEncoding(chunk, this.encoding)
        const isNamed = shown !== undefined && (shown !== 'utf8' || this.encoding !== undefined)
        decoder = isNamed ? iconv.getDecoder(shown as iconv.Encoding) : 'by-line'
      }
      if (decoder !== 'by-line') {
        yield decoder.write(chunk)
        continue
      }
      const bytes = Buffer.concat([held, chunk])
      const end = Math.max(bytes.lastIndexOf(10), bytes.lastIndexOf(13)) + 1 || bytes.length
      held = bytes.subarray(end)
      yield this.#decode(bytes.subarray(0, end))
    }
    yield typeof decoder === 'object' ? (decoder.end() ?? '') : this.#decode(held)
  }

  /** A switch logs each caller's name in whatever encoding it came, so lines may differ. */
  #decode(bytes: Buffer): string {
    if (isUtf8(bytes)) return bytes.toString()
    this.isEncodingAssumed = true
    return bytes.toString('latin1').replace(/[^\r\n]+/g, (raw) => {
      const line = Buffer.from(raw, 'latin1')
      return isUtf8(line) ? line.toString() : iconv.decode(line, LEGACY_ENCODING)
    })
  }

  async *#bytes(): AsyncGenerator<Buffer> {
    const handle = this.copy ?? (await open(this.name))
    try {
      const { buffer } = await handle.read(Buffer.alloc(2), 0, 2, 0)
      const chunks = chunksOf(handle)
      // The pipeline's errors reach whoever reads its last stream.
      yield* buffer.toString('hex') === '1f8b'
        ? pipeline(chunks, createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined)
        : chunks
    } catch (error) {
      if (!String(codeOf(error)).startsWith('Z_')) throw error
      throw new VouchlineError(
        'invalid-input',
        'its gzip data is damaged or cut off; copy it again',
      )
    } finally {
      if (!this.copy) await handle.close()
    }
  }
}

async function* chunksOf(handle: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ; ) {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(CHUNK_BYTES), { position })
    if (bytesRead === 0) return
    position += bytesRead
    yield buffer.subarray(0, bytesRead)
  }
}

/** Files that were joined, come from DOS or outlived a crash have these at the ends of lines. */
function withoutMarks(line: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is removed
  return line.replace(/^(?:[\ufeff\0\x1a]+|ï»¿){1,4}|\x1a$/g, '')
}

export function notText(why: string): VouchlineError {
  return new VouchlineError('invalid-input', `${why}; export the call records as CSV`)
}
