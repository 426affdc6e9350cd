/** Stable causes of a {@link VouchlineError}. Later releases may add more. */
export type ErrorCode =
  | 'invalid-input'
  | 'invalid-address'
  | 'invalid-sip'
  | 'invalid-settings'
  | 'invalid-certificate'
  | 'invalid-signature'
  | 'future-dated'
  | 'unsupported-version'
  | 'too-large'
  | 'flood'
  | 'unauthorized'
  | 'forbidden'
  | 'not-found'
  | 'conflict'
  | 'busy'
  | 'unavailable'

/** A fault that its reader can mend. The message is safe to show; `cause` may not be. */
export class VouchlineError extends Error {
  override readonly name = 'VouchlineError'

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options)
  }
}

/** Someone else's text, cut short and escaped so that it can stand in a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 77)}...` : text)
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The `code` of a system or library error, such as ENOENT. */
export function codeOf(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined
}

/** Says where bad input came from. Errors of other kinds pass unchanged. */
export function located(place: string, error: unknown): unknown {
  if (!(error instanceof VouchlineError)) return error
  return new VouchlineError(error.code, `${place}: ${error.message}`, { cause: error })
}

/** Runs `read`, and names `place` in any complaint about its input. */
export function at<T>(place: string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw located(place, error)
  }
}

/** Runs `read`, and gives undefined where it refuses its input. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if (error instanceof VouchlineError) return undefined
    throw error
  }
}
