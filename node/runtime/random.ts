import { randomBytes } from 'node:crypto'

const BLOCK_BYTES = 4096

/** Secure random bytes, drawn a block at a time: each draw costs as much as parsing a call. */
export function pooledRandom(): (bytes: number) => Buffer {
  let pool = Buffer.alloc(0)
  return (bytes) => {
    if (pool.length < bytes) pool = randomBytes(Math.max(bytes, BLOCK_BYTES))
    const drawn = Buffer.from(pool.subarray(0, bytes))
    pool = pool.subarray(bytes)
    return drawn
  }
}

/** Random bytes as hex. Turning a block into text at once costs as much as turning ten bytes. */
export function randomHex(random: (bytes: number) => Buffer): (bytes: number) => string {
  let pool = ''
  let used = 0
  return (bytes) => {
    if (used + 2 * bytes > pool.length) {
      pool = random(Math.max(bytes, BLOCK_BYTES / 4)).toString('hex')
      used = 0
    }
    used += 2 * bytes
    return pool.slice(used - 2 * bytes, used)
  }
}
