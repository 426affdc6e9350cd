import { type AsnType, Constructed, fromBER, ObjectIdentifier, OctetString } from 'asn1js'
import { BER_OPTIONS } from './x509.js'

const CONTEXT = 3

export function parseDer(bytes: ArrayBuffer | Uint8Array): AsnType {
  const { offset, result } = fromBER(bytes, BER_OPTIONS)
  if (offset < 0) throw new Error(result.error)
  return result
}

export function partsOf(node: AsnType | undefined): AsnType[] {
  return node instanceof Constructed ? node.valueBlock.value : []
}

/** The n of a node that is tagged [n]. */
export function tagOf(node: AsnType | undefined): number | undefined {
  return node?.idBlock.tagClass === CONTEXT ? node.idBlock.tagNumber : undefined
}

/** The parsed value of the extension with this id. */
export function extension(extensions: AsnType | undefined, id: string): AsnType | undefined {
  const value = partsOf(partsOf(extensions).find((each) => idOf(each) === id)).at(-1)
  return value instanceof OctetString ? parseDer(value.getValue()) : undefined
}

export function idOf(node: AsnType | undefined): string | undefined {
  const [id] = partsOf(node)
  return id instanceof ObjectIdentifier ? id.getValue() : undefined
}

export interface Element {
  whole: Buffer
  content: Buffer
}

/** Cuts off the first element without parsing what is in it, which costs far more than a signature. */
export function firstElement(bytes: Buffer): Element & { rest: Buffer } {
  const first = bytes.readUInt8(1)
  const width = Math.max(0, first - 0x80)
  const end = 2 + width + (width === 0 ? first : bytes.readUIntBE(2, width))
  const whole = bytes.subarray(0, end)
  return { whole, content: whole.subarray(2 + width), rest: bytes.subarray(end) }
}

/** The elements directly inside another, unparsed. It throws for more than `most`. */
export function elementsIn(parent: Element | undefined, most: number): Element[] {
  const elements: Element[] = []
  for (let rest = parent?.content; rest?.length; ) {
    const element = firstElement(rest)
    if (elements.push(element) > most) throw new Error('too many elements')
    rest = element.rest
  }
  return elements
}
