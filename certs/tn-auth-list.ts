import { Constructed, fromBER, IA5String, Integer, Sequence } from 'asn1js'
import { E164_DIGITS, mergeRanges, parseNumberRange } from '../protocol/number-ranges.js'
import { badCertificate } from './errors.js'
import { BER_OPTIONS } from './x509.js'

/** RFC 8226 §9. */
export const TN_AUTH_LIST = '1.3.6.1.5.5.7.1.26'

const CONTEXT = 3
const RANGE = 1
const ONE = 2

/** A prefix covers numbers of every length, so it takes one entry per length up to 15 digits. */
export function encodeTnAuthList(prefixes: readonly string[]): ArrayBuffer {
  const entries = prefixes.flatMap((prefix) => {
    const digits = prefix.slice(1)
    const ranges = Array.from({ length: E164_DIGITS - digits.length }, (_, index) => {
      const start = new IA5String({ value: digits + '0'.repeat(index + 1) })
      const count = Integer.fromBigInt(10n ** BigInt(index + 1))
      return explicit(RANGE, new Sequence({ value: [start, count] }))
    })
    return [explicit(ONE, new IA5String({ value: digits })), ...ranges]
  })
  return new Sequence({ value: entries }).toBER()
}

export function decodeTnAuthList(der: ArrayBuffer): string[] {
  const { result } = fromBER(der, BER_OPTIONS)
  if (!(result instanceof Sequence)) throw badCertificate('its number list is damaged')
  return mergeRanges(
    result.valueBlock.value.map((entry) => parseNumberRange(`+${prefixOf(entry)}`)),
  )
}

function explicit(tagNumber: number, value: Sequence | IA5String): Constructed {
  return new Constructed({ idBlock: { tagClass: CONTEXT, tagNumber }, value: [value] })
}

function prefixOf(entry: unknown): string {
  if (entry instanceof Constructed && entry.idBlock.tagClass === CONTEXT) {
    const [inner] = entry.valueBlock.value
    if (entry.idBlock.tagNumber === ONE && inner instanceof IA5String) return inner.getValue()
    const [start, count] = inner instanceof Sequence ? inner.valueBlock.value : []
    if (start instanceof IA5String && count instanceof Integer) {
      const zeros = /^1(0+)$/.exec(count.toBigInt().toString())?.[1]
      if (zeros && start.getValue().endsWith(zeros)) return start.getValue().slice(0, -zeros.length)
    }
  }
  throw badCertificate('its number list holds something other than whole prefixes')
}
