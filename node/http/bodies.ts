import { parse as parseForm } from 'node:querystring'
import { messageOf, quote, VouchlineError } from '../../protocol/errors.js'
import { decodeText } from '../../protocol/text.js'

const FORM = 'application/x-www-form-urlencoded'

/** Reads JSON or a form. An empty body is an empty object. */
export function parseBody(bytes: Buffer | undefined, type: string): unknown {
  const text = bytes?.length ? decodeText(bytes).text.trim() : ''
  if (text === '') return {}
  // curl and Asterisk call every body a form unless they are told otherwise.
  if (type === FORM && !text.startsWith('{')) return restorePlus(parseForm(text))
  if (![FORM, '', 'text/plain'].includes(type) && !/^application\/(?:.+\+)?json$/.test(type)) {
    const error = new Error(`a body of type ${quote(type)} cannot be read; send application/json`)
    throw Object.assign(error, { statusCode: 415 })
  }
  try {
    return JSON.parse(text)
  } catch (error) {
    throw new VouchlineError('invalid-input', `the body is not JSON: ${messageOf(error)}`)
  }
}

/** Dialplans rarely escape the plus of a number, which a query string then reads as a space. */
export function restorePlus(fields: unknown): unknown {
  const restore = (value: unknown): unknown =>
    typeof value === 'string' ? value.replace(/^((?:sips?:|tel:)?) (?=\d)/, '$1+') : value
  return Object.fromEntries(
    Object.entries(fields ?? {}).map(([name, value]) => [name, restore(value)]),
  )
}
