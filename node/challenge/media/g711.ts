import alawmulaw from 'alawmulaw'

export type CodecName = 'PCMU' | 'PCMA'

/** RFC 3551 §6. */
export const STATIC_TYPES: Readonly<Record<CodecName, number>> = { PCMU: 0, PCMA: 8 }

interface Tables {
  toSample: Int16Array
  /** By the top 14 bits of a sample, which are all that G.711 reads. */
  toByte: Uint8Array
}

function tabulate({ decodeSample, encodeSample }: typeof alawmulaw.alaw): Tables {
  return {
    toSample: Int16Array.from({ length: 256 }, (_, byte) => decodeSample(byte)),
    toByte: Uint8Array.from({ length: 2 ** 14 }, (_, top) => encodeSample((top << 18) >> 16)),
  }
}

const TABLES = { PCMU: tabulate(alawmulaw.mulaw), PCMA: tabulate(alawmulaw.alaw) }

export function decode(codec: CodecName, bytes: Uint8Array): Int16Array {
  const { toSample } = TABLES[codec]
  const samples = new Int16Array(bytes.length)
  for (let index = 0; index < bytes.length; index++)
    samples[index] = toSample[bytes[index] ?? 0] ?? 0
  return samples
}

export function encode(codec: CodecName, samples: Int16Array): Uint8Array {
  const { toByte } = TABLES[codec]
  const bytes = Buffer.allocUnsafe(samples.length)
  for (let index = 0; index < samples.length; index++)
    bytes[index] = toByte[((samples[index] ?? 0) & 0xffff) >> 2] ?? 0
  return bytes
}
