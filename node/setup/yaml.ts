import {
  Document,
  type DocumentOptions,
  isScalar,
  type ParseOptions,
  parseDocument,
  type SchemaOptions,
  visit,
  YAMLParseError,
} from 'yaml'

/** Reads every value as text. Whatever is wrong is in the document's `errors`. */
export function readYaml(
  text: string,
  options: ParseOptions & DocumentOptions & SchemaOptions = {},
): Document {
  try {
    // The library's own check compares each key with all before it.
    const plain = { schema: 'failsafe', prettyErrors: false, uniqueKeys: false }
    // It would print its warnings itself, in the middle of a JSON log.
    const document = parseDocument(text, { ...plain, logLevel: 'error', ...options })
    noteRepeatedKeys(document)
    return document
  } catch (error) {
    if (!(error instanceof RangeError)) throw error
    const empty = new Document()
    empty.errors.push(new YAMLParseError([0, 0], 'IMPOSSIBLE', 'It is nested too deeply'))
    return empty
  }
}

function noteRepeatedKeys(document: Document): void {
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<unknown>()
      for (const { value, range } of items.map(({ key }) => key).filter(isScalar)) {
        const [start = 0, end = 0] = range ?? []
        if (seen.has(value)) {
          const why = 'Map keys must be unique'
          document.errors.push(new YAMLParseError([start, end], 'DUPLICATE_KEY', why))
          return visit.BREAK
        }
        seen.add(value)
      }
      return undefined
    },
  })
}
