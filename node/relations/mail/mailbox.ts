import iconv from 'iconv-lite'
import { VouchlineError } from '../../../protocol/errors.js'

export const MAIL_LIMITS = {
  uploadBytes: 64 * 1024 * 1024,
  messages: 200_000,
  fieldLength: 8192,
  recipients: 50,
  skippedListed: 1000,
} as const

export const RECIPIENT_FIELDS = ['to', 'cc', 'bcc'] as const
/** Written by the server that receives a message. */
export const DELIVERY_FIELDS = [
  'delivered-to',
  'x-original-to',
  'envelope-to',
  'received-spf',
] as const
/** No other field is read into memory. */
const FIELDS = [
  'from',
  'date',
  'message-id',
  'auto-submitted',
  'x-unsent',
  'x-gmail-labels',
  ...RECIPIENT_FIELDS,
  ...DELIVERY_FIELDS,
] as const
type Field = (typeof FIELDS)[number]

export interface MailHead {
  /** Where the message starts. */
  line: number
  /** Unfolded. A value over the limit is cut, but stays over it. */
  fields: Partial<Record<Field, string>>
}

/** Leaves a field that was cut with its line over the limit too. */
const LONGEST_LINE = 2 * MAIL_LIMITS.fieldLength
/** RFC 4155. Asking for the time of day keeps an unescaped "From " in a body from splitting it. */
const SEPARATOR = /^From (?:-\s*$|\S+ +[A-Za-z]{3},? .{0,24}\d:\d\d)/
const FIELD_NAME = /^([\w.-]{1,100})[ \t]*:/

/** Reads the headers of an mbox or an .eml file of any size, and passes over the bodies. */
export async function* readMailbox(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
): AsyncGenerator<MailHead> {
  const splitter = new Splitter()
  for await (const lines of linesOf(chunks)) {
    for (const line of lines) splitter.take(line)
    yield* splitter.heads.splice(0)
  }
  splitter.finish()
  yield* splitter.heads
}

/** An mbox entry that reads back as the same fields. */
export function formatHead({ fields }: MailHead): string {
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\n`)
  return `From -\n${lines.join('')}\n`
}

class Splitter {
  readonly heads: MailHead[] = []
  #format: 'mbox' | 'eml' | undefined
  #line = 0
  /** The message whose header is being read. */
  #head: MailHead | undefined
  #field: Field | undefined

  take(text: string): void {
    this.#line++
    // Where files were joined, their byte-order marks remain.
    const line = text.startsWith('\ufeff') ? text.slice(1) : text
    if (!this.#format) this.#detect(line)
    if (this.#format === 'mbox' && SEPARATOR.test(line)) this.#open()
    else if (!this.#head) return
    else if (line.trim() === '') this.#close()
    else this.#addTo(this.#head.fields, line)
  }

  finish(): void {
    this.#close()
    if (!this.#format) throw notMail('it is empty')
  }

  #detect(line: string): void {
    // Apple Mail's .emlx starts with a byte count.
    if (/^\d*$/.test(line.trim())) return
    if (SEPARATOR.test(line)) this.#format = 'mbox'
    else if (FIELD_NAME.test(line)) {
      this.#format = 'eml'
      this.#open()
    } else
      throw notMail(`line ${this.#line} is neither a mail header nor the "From " line of an mbox`)
  }

  #open(): void {
    this.#close()
    this.#head = { line: this.#line, fields: {} }
  }

  #close(): void {
    const head = this.#head
    this.#head = undefined
    this.#field = undefined
    if (!head) return
    if (this.#format === 'eml' && Object.keys(head.fields).length === 0) {
      throw notMail(`the header at line ${head.line} has no From, To, Date or Message-ID`)
    }
    this.heads.push(head)
  }

  /** A line that names no field continues the one before, even if it lost its indent. */
  #addTo(fields: MailHead['fields'], line: string): void {
    const [start = '', name] = FIELD_NAME.exec(line) ?? []
    if (name) this.#field = FIELDS.find((field) => field === name.toLowerCase())
    if (!this.#field) return
    const earlier = fields[this.#field] ?? ''
    if (earlier.length > MAIL_LIMITS.fieldLength) return
    const joint = earlier === '' ? '' : name ? ', ' : ' '
    const value = earlier + joint + line.slice(start.length).trim()
    fields[this.#field] = value.slice(0, MAIL_LIMITS.fieldLength + 2).trimEnd()
  }
}

/** The fields that matter are ASCII, so a legacy code page can be read as UTF-8 without loss. */
async function* linesOf(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
): AsyncGenerator<string[]> {
  let decoder: ReturnType<typeof iconv.getDecoder> | undefined
  let rest = ''
  for await (const chunk of chunks) {
    decoder ??= iconv.getDecoder(encodingOf(chunk))
    const text = rest + decoder.write(chunk)
    // A line end may be cut in two by the chunk's end.
    const held = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? ''
    const lines = text.slice(0, text.length - held.length).split(/\r{0,2}\n|\r/)
    rest = (lines.pop() ?? '').slice(0, LONGEST_LINE) + held
    yield lines
  }
  yield (rest + (decoder?.end() ?? '')).replace('\x1a', '').split('\r')
}

function encodingOf(start: Buffer): 'utf8' | 'utf16le' | 'utf16be' {
  const hex = start.subarray(0, 2).toString('hex')
  if (/^(?:fffe|..00)/.test(hex)) return 'utf16le'
  return /^(?:feff|00..)/.test(hex) ? 'utf16be' : 'utf8'
}

function notMail(why: string): VouchlineError {
  return new VouchlineError(
    'invalid-input',
    `${why}; export the mail as mbox or .eml, and unpack any archive`,
  )
}
