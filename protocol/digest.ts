import { hash } from 'node:crypto'

/** The first 132 bits of SHA-256, as 22 characters of base64url. */
export function digest(data: string | Uint8Array): string {
  return hash('sha256', data, 'base64url').slice(0, 22)
}

const LONGEST_PLAIN_NAME = 36

/** A name itself, or its digest where it is long, so that signed headers have a bounded size. */
export function shortName(name: string): string {
  return name.length <= LONGEST_PLAIN_NAME ? name : digest(name)
}
