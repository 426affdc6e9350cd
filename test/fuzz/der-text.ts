// DER as text, such as (30 (02 ff )(16 31 32 )). Edits to bytes mostly break an outer length, which
// hides what is inside. Edits to this text keep every length true.

const OCTET_STRING = 0x04
const DEEPEST = 200

function lengthAt(der: Buffer, at: number) {
  const width = der[at] > 0x80 ? der[at] - 0x80 : 0
  return { start: at + 1 + width, length: width ? der.readUIntBE(at + 1, width) : der[at] }
}

export function derToText(der: Buffer): string {
  let text = ''
  for (let at = 0; at < der.length; ) {
    const { start, length } = lengthAt(der, at + 1)
    const content = der.subarray(start, start + length)
    const hasParts = der[at] & 0x20 || (der[at] === OCTET_STRING && content[0] === 0x30)
    const inside = hasParts ? derToText(content) : content.toString('hex').replace(/../g, '$& ')
    text += `(${der.toString('hex', at, at + 1)} ${inside})`
    at = start + length
  }
  return text
}

function framed(tag: number, content: Buffer) {
  const length = Buffer.from(content.length.toString(16).padStart(8, '0'), 'hex')
  const digits = length.subarray(length.findIndex(Boolean))
  const head = content.length < 0x80 ? [content.length] : [0x80 + digits.length, ...digits]
  return Buffer.concat([Buffer.from([tag, ...head]), content])
}

/** Takes any text. A bracket with no tag opens a sequence. */
export function textToDer(text: string) {
  const open = [{ tag: 0, parts: [] as Buffer[] }]
  const close = () => {
    const { tag, parts } = open.pop()
    open.at(-1).parts.push(framed(tag, Buffer.concat(parts)))
  }
  for (const [token, tag = '30'] of text.matchAll(/\(([\da-f]{2})?|\)|[\da-f ]+/g)) {
    if (token[0] === '(') {
      if (open.length < DEEPEST) open.push({ tag: Number.parseInt(tag, 16), parts: [] })
    } else if (token !== ')') open.at(-1).parts.push(Buffer.from(token.replaceAll(' ', ''), 'hex'))
    else if (open.length > 1) close()
  }
  while (open.length > 1) close()
  return Buffer.concat(open[0].parts)
}
