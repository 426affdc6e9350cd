export const FRAME_MS = 20
export const FRAME_SAMPLES = 160
const HEADER_BYTES = 12

export interface RtpPacket {
  marker: boolean
  type: number
  sequence: number
  timestamp: number
  ssrc: number
  payload: Uint8Array
}

/** RFC 3550 §5.1. Undefined for anything else. */
export function parseRtp(bytes: Buffer): RtpPacket | undefined {
  const [first = 0, second = 0] = bytes
  if (bytes.length < HEADER_BYTES || first >> 6 !== 2) return undefined
  let start = HEADER_BYTES + 4 * (first & 0x0f)
  if (first & 0x10) {
    if (start + 4 > bytes.length) return undefined
    start += 4 + 4 * bytes.readUInt16BE(start + 2)
  }
  const end = bytes.length - (first & 0x20 ? bytes.readUInt8(bytes.length - 1) : 0)
  if (start > end) return undefined
  return {
    marker: second > 0x7f,
    type: second & 0x7f,
    sequence: bytes.readUInt16BE(2),
    timestamp: bytes.readUInt32BE(4),
    ssrc: bytes.readUInt32BE(8),
    payload: bytes.subarray(start, end),
  }
}

export function formatRtp(packet: RtpPacket): Buffer {
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + packet.payload.length)
  bytes[0] = 0x80
  bytes[1] = packet.type | (packet.marker ? 0x80 : 0)
  bytes.writeUInt16BE(packet.sequence & 0xffff, 2)
  bytes.writeUInt32BE(packet.timestamp >>> 0, 4)
  bytes.writeUInt32BE(packet.ssrc, 8)
  bytes.set(packet.payload, HEADER_BYTES)
  return bytes
}
