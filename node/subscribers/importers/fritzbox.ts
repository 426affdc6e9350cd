import { SaxesParser } from 'saxes'
import { readPhoneOrPattern, splitPhoneField } from './phone-field.js'
import { asNote, countLineEnds, damaged, LONGEST_KEPT, type Reading } from './reading.js'

const DEEPEST = 32
const MOST_PER_CONTACT = 5000
/** Text without a tag, which the parser would hold in memory. */
const LONGEST_RUN = 1024 * 1024

/** Reads a Fritz!Box phonebook. The parser knows only XML's own entities and loads nothing. */
export async function readFritzbox({ pieces, locale, take }: Reading): Promise<void> {
  const parser = new SaxesParser()
  const path: string[] = []
  let numbers: { line: number; text: string }[] = []
  let name = ''
  let text = ''
  let run = 0
  let linesAbove = 0
  const line = (): number => parser.line + linesAbove
  let openedAt = 1

  parser.on('error', ({ message }) => {
    const fault = message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 100)
    throw damaged(line(), `the XML is damaged or cut off (${fault})`)
  })
  parser.on('opentag', (tag) => {
    if (path.length === 0 && !/^phonebooks?$/.test(tag.name)) {
      throw damaged(line(), 'this is no Fritz!Box phonebook', 'export it as vCard or CSV')
    }
    if (path.push(tag.name) > DEEPEST) throw damaged(line(), 'the XML is nested too deeply')
    text = ''
    run = 0
    openedAt = line()
  })
  const collect = (more: string): void => {
    if (text.length < LONGEST_KEPT) text += more
  }
  parser.on('text', collect)
  parser.on('cdata', collect)
  parser.on('closetag', () => {
    const place = path.slice(-2).join('/')
    if (place === 'person/realName') name = asNote(text)
    // Two stars start the box's own handsets and answering machines.
    if (place === 'telephony/number' && !text.trim().startsWith('**')) {
      if (numbers.push({ line: openedAt, text: text.trim() }) > MOST_PER_CONTACT) {
        throw damaged(line(), `a contact has over ${MOST_PER_CONTACT} numbers`, 'split it')
      }
    }
    if (path.pop() !== 'contact') return
    for (const number of numbers) {
      for (const value of splitPhoneField(number.text)) {
        take(number.line, () => ({ ...readPhoneOrPattern(value, locale), note: name }))
      }
    }
    numbers = []
    name = ''
  })

  let hasBegun = false
  for await (const piece of pieces) {
    // XML allows nothing before its declaration, but editors leave blank lines there.
    const xml: string = hasBegun ? piece : piece.trimStart()
    linesAbove += countLineEnds(piece.slice(0, piece.length - xml.length))
    hasBegun ||= xml !== ''
    run += xml.length
    if (run > LONGEST_RUN) throw damaged(line(), `an element is over ${LONGEST_RUN} characters`)
    parser.write(xml)
  }
  parser.close()
}
