import { EventEmitter } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { type ParseCallback, Parser, type Quad, type Token } from 'n3'
import { VouchlineError } from '../../protocol/errors.js'

const PIECE = 64 * 1024

/** Without these, the library's work grows with the square of a file's size, or faster. */
const TURTLE_LIMITS = {
  /** It is copied into every name that uses it. */
  prefixLength: 500,
  /** The engine gives all longer strings of one length the same hash. */
  nameLength: 8192,
  /** An unfinished token is scanned again with each piece. */
  tokenLength: 1024 * 1024,
  depth: 100,
} as const

/** Hands over each triple, a piece at a time, so that calls are answered while a file is read. */
export async function parseTurtle(text: string, take: (quad: Quad) => void): Promise<void> {
  if (/^\s*(?:<\?xml|<rdf:RDF|\{|\[\s*\{)/.test(text))
    throw invalid('it is XML or JSON; save it as Turtle or N-Triples')
  const input = Object.assign(new EventEmitter(), { setEncoding: () => undefined })
  const guard = new Guard()
  const callbacks = {
    onQuad(error: Error | null, quad: Quad | null): void {
      // Thrown, since after some faults the library would read on and trip.
      if (error) throw notTurtle(error)
      if (quad) take(quad)
    },
    onToken: (token: Token) => guard.see(token),
    // Makes comments tokens too.
    onComment: () => undefined,
  }
  // The published types know only the form with one callback.
  const parser = new Parser({ format: 'text/turtle', baseIRI: 'file:///rules.ttl' })
  parser.parse(input, callbacks as unknown as ParseCallback)
  for (let start = 0; start < text.length; start += PIECE) {
    input.emit('data', text.slice(start, start + PIECE))
    guard.passPiece()
    await nextTurn()
  }
  input.emit('data', '\n')
  input.emit('end')
}

/** Holds the tokens of one file to the limits, before the parser acts on them. */
class Guard {
  #line = 1
  #depth = 0
  #unfinished = 0
  #baseLength = 0
  #directive: 'base' | 'prefix' | undefined

  see({ type, value = '', line }: Token): void {
    const { depth, nameLength } = TURTLE_LIMITS
    this.#line = line
    this.#unfinished = 0
    if (/^(?:[([]|<<|\{\|)/.test(type) && ++this.#depth > depth)
      throw this.#tooLarge(`it is nested over ${depth} deep`)
    if (/^(?:[)\]]|>>|\|\})/.test(type)) this.#depth--
    if (type !== 'literal' && type !== 'comment' && value.length > nameLength)
      throw this.#tooLarge(`a name is over ${nameLength} characters`)
    if (type === '@base' || type === 'BASE') this.#directive = 'base'
    else if (type === '@prefix' || type === 'PREFIX') this.#directive = 'prefix'
    else if (type === 'IRI' && this.#directive) this.#declare(value)
  }

  passPiece(): void {
    const { tokenLength } = TURTLE_LIMITS
    if (this.#unfinished >= tokenLength)
      throw this.#tooLarge(`a text or comment from here on is over ${tokenLength} characters`)
    this.#unfinished += PIECE
  }

  #declare(iri: string): void {
    const { prefixLength } = TURTLE_LIMITS
    const length = iri.length + (/^[a-z][a-z\d+.-]*:/i.test(iri) ? 0 : this.#baseLength)
    if (length > prefixLength)
      throw this.#tooLarge(`a ${this.#directive} is over ${prefixLength} characters`)
    if (this.#directive === 'base') this.#baseLength = length
    this.#directive = undefined
  }

  #tooLarge(why: string): VouchlineError {
    return new VouchlineError('too-large', `line ${this.#line}: ${why}; shorten or remove it`)
  }
}

function notTurtle({ message }: Error): VouchlineError {
  const [, what = message, line = '1'] = /^(.*) on line (\d+)\.$/s.exec(message) ?? []
  return invalid(`line ${line}: this is not Turtle: ${what.slice(0, 120)}`)
}

function invalid(why: string): VouchlineError {
  return new VouchlineError('invalid-input', why)
}
