import { VouchlineError } from '../../../protocol/errors.js'

export function positionIn(text: string, offset: number): string {
  const lines = text.slice(0, offset).split('\n')
  return `line ${lines.length}, column ${[...(lines.at(-1) ?? '')].length + 1}`
}

/** A complaint about one place in a condition. */
export function faultAt(
  { input, pos }: { input: string; pos: number },
  why: string,
): VouchlineError {
  return new VouchlineError('invalid-input', `${positionIn(input, pos)}: ${why}`)
}
