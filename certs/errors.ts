import { VouchlineError } from '../protocol/errors.js'

export function badCertificate(why: string, cause?: unknown): VouchlineError {
  return new VouchlineError('invalid-certificate', why, { cause })
}
