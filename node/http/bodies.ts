import { parse as parseForm } from 'node:querystring'
import { messageOf, quote, VouchlineError } from '../../protocol/errors.js'
import { decodeText } from '../../protocol/text.js'

const FORM = 'application/x-www-form-urlencoded'
const PLAIN_TYPES = ['application/json', FORM, '', 'text/plain']
const HEADER_FIELD = 'headers.'

/** Reads JSON or a form. An empty body is an empty object. */
export function parseBody(bytes: Buffer | undefined, type: string): unknown {
  const text = bytes ? textOf(bytes).trim() : ''
  if (text === '') return {}
  // curl and Asterisk call every body a form unless they are told otherwise.
  if (type === FORM && !text.startsWith('{')) return readForm(text)
  if (!PLAIN_TYPES.includes(type) && !/^application\/(?:.+\+)?json$/.test(type)) {
    const error = new Error(`a body of type ${quote(type)} cannot be read; send application/json`)
    throw Object.assign(error, { statusCode: 415 })
  }
  try {
    return JSON.parse(text)
  } catch (error) {
    throw new VouchlineError('invalid-input', `the body is not JSON: ${messageOf(error)}`)
  }
}

/** A proxy sends one line of ASCII, which has no encoding to be worked out. */
function textOf(bytes: Buffer): string {
  const text = bytes.toString('latin1')
  return /[^ -~]/.test(text) ? decodeText(bytes).text : text
}

/** A form cannot nest, so `headers.Name` stands for one header. A dialplan sends an absent one empty. */
function readForm(text: string): unknown {
  const fields = Object.entries(restorePlus(parseForm(text)))
  const isHeader = ([name]: [string, unknown]): boolean => name.startsWith(HEADER_FIELD)
  const headers = fields
    .filter((field) => isHeader(field) && field[1] !== '')
    .map(([name, value]) => [name.slice(HEADER_FIELD.length), value])
  const rest = Object.fromEntries(fields.filter((field) => !isHeader(field)))
  return headers.length > 0 ? { ...rest, headers: Object.fromEntries(headers) } : rest
}

/** Dialplans rarely escape the plus of a number, which a query string then reads as a space. */
export function restorePlus(fields: unknown): Record<string, unknown> {
  const restore = (value: unknown): unknown =>
    typeof value === 'string' ? value.replace(/^((?:sips?:|tel:)?) (?=\d)/, '$1+') : value
  return Object.fromEntries(
    Object.entries(fields ?? {}).map(([name, value]) => [name, restore(value)]),
  )
}
