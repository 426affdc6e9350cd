/** Ends an evaluation with the result permerror. */
export class PermanentError extends Error {}

interface Macro {
  letter: string
  isEscaped: boolean
  /** How many of the right-hand parts are kept. */
  kept: number
  isReversed: boolean
  delimiters: string
}

/** Literal text and macros, in order (RFC 7208 §7.1). */
export type MacroString = readonly (string | Macro)[]

const TOKEN = /[^%]+|%[%_-]|%\{([a-z])(\d*)(r?)([-.+,/_=]*)\}|%/gi
const LITERALS: Readonly<Record<string, string>> = { '%%': '%', '%_': ' ', '%-': '%20' }
const DOMAIN_LETTERS = 'slodiphv'
const ALL_LETTERS = `${DOMAIN_LETTERS}crt`

export function parseMacroString(text: string, letters: string = ALL_LETTERS): MacroString {
  return [...text.matchAll(TOKEN)].map(([token, written, digits, reverse, delimiters]) => {
    if (token === '%') throw new PermanentError('a % starts no macro')
    if (written === undefined) return token.startsWith('%') ? (LITERALS[token] ?? '') : token
    const letter = written.toLowerCase()
    const kept = digits ? Number(digits) : Number.POSITIVE_INFINITY
    if (!letters.includes(letter) || kept === 0) throw new PermanentError('a macro is not allowed')
    const isEscaped = written !== letter
    return { letter, isEscaped, kept, isReversed: !!reverse, delimiters: delimiters || '.' }
  })
}

/** A macro string that ends in a macro, or in something that could be a top-level domain. */
export function parseDomainSpec(text: string): MacroString {
  const parts = parseMacroString(text, DOMAIN_LETTERS)
  const lastToken = text.match(TOKEN)?.at(-1) ?? ''
  const topLabel = /\.([a-z\d-]+)\.?$/i.exec(lastToken)?.[1]
  const isComplete =
    lastToken.startsWith('%') || (topLabel !== undefined && !/^-|-$|^\d+$/.test(topLabel))
  if (!isComplete) throw new PermanentError('a domain is malformed')
  return parts
}

/** RFC 7208 §7.3. */
export async function expand(
  parts: MacroString,
  valueFor: (letter: string) => string | Promise<string>,
): Promise<string> {
  let text = ''
  for (const part of parts) {
    text += typeof part === 'string' ? part : transform(await valueFor(part.letter), part)
  }
  return text
}

function transform(value: string, { delimiters, isReversed, kept, isEscaped }: Macro): string {
  const dotted = value.replace(/[-.+,/_=]/g, (mark) => (delimiters.includes(mark) ? '\0' : mark))
  const pieces = dotted.split('\0')
  if (isReversed) pieces.reverse()
  const text = pieces.slice(-kept).join('.')
  if (!isEscaped) return text
  return text.replace(/[^\w.~-]/gu, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  )
}
