import { VouchlineError } from '../../../protocol/errors.js'

export const STORE_URL = 'a URL such as postgres://user:password@db.example:5432/vouchline'
const LONGEST_URL = 4096
const PARTS = /^postgres(?:ql)?:\/\/([^/?#]*)([^?#]*)(\?[^#]*)?$/

/** Its complaints never quote the text, which may hold a password. */
export function parseStoreUrl(given: string): string {
  const text = given.trim()
  const refuse = (why: string): never => {
    throw new VouchlineError('invalid-input', why)
  }
  if (text.length > LONGEST_URL || !/^postgres(?:ql)?:\/\//.test(text)) refuse(`give ${STORE_URL}`)
  const [, authority, path = '', query = ''] = PARTS.exec(text) ?? []
  // After a bare / or ? in a password, the rest of it would pass for a host or a database's name.
  const isSound =
    authority !== undefined &&
    !`${path}${query}`.includes('@') &&
    !/\s|%(?![\da-f]{2})/i.test(text) &&
    URL.canParse(`postgres://${hostOf(authority) || 'socket'}`)
  if (isSound) return text
  return refuse(
    'the URL is malformed; check its host and port, and in a name or password write / as %2F, ' +
      '? as %3F, # as %23, @ as %40, % as %25 and a space as %20',
  )
}

/** Where the database is, fit for any message: no user, password or parameters. */
export function placeOf(url: string): string {
  const [, authority = '', path = ''] = PARTS.exec(url) ?? []
  return `postgres://${hostOf(authority)}${path}`
}

/** Cuts each line at a URL, since a malformed one has no sure end. */
export function withoutStoreUrls(text: string): string {
  return text.replace(/(postgres(?:ql)?:\/\/).*/gi, '$1…')
}

export function holdsPassword(line: string): boolean {
  const [, rest = ''] = line.split(/postgres(?:ql)?:\/\//)
  return /^[^/:]*:[^/]*@|[?&]password=/.test(rest)
}

function hostOf(authority: string): string {
  return authority.slice(authority.lastIndexOf('@') + 1)
}
