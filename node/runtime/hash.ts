/** 32 bits of FNV-1a, well mixed. Stored indexes hold these, so it must never change. */
export function hashOf(text: string): number {
  let hash = 0x811c9dc5 | 0
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193)
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  return hash ^ (hash >>> 13)
}

/** The bytes that a wide hash takes. */
export const WIDE_HASH_BYTES = 5

/** {@link hashOf} as an unsigned number, under 8 more bits. It must never change either. */
export function wideHashOf(text: string): number {
  let more = 0
  for (let at = 0; at < text.length; at++) more = Math.imul(more + text.charCodeAt(at), 0x9e3779b1)
  return (more >>> 24) * 2 ** 32 + (hashOf(text) >>> 0)
}
