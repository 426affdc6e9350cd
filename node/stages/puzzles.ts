import { createHmac, timingSafeEqual } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { digest } from '../../protocol/digest.js'
import { type Puzzle, puzzleFor } from '../../protocol/puzzle.js'
import { isPostdated, MINUTE_MS } from '../../protocol/time.js'
import type { Moment } from '../identity/received-call.js'
import { holding } from '../runtime/cache-size.js'
import type { Environment } from '../runtime/environment.js'
import { clear, type Store, type Table, timeKey } from '../store/store.js'
import type { ChallengedCall } from './results.js'

const PUZZLE_LIFE_MS = MINUTE_MS
/** For this long, a caller who left a puzzle unsolved gets the next stage instead. */
const UNSOLVED_MS = 60 * MINUTE_MS
const TIME_BYTES = 6
const HEAD_BYTES = TIME_BYTES + 10
const MAC_BYTES = 20

export interface PuzzledCall extends ChallengedCall {
  callId: string | undefined
}

/** `use` names the solution, for {@link Puzzles.spend}. */
export type Solution = { use: string } | { refused: string }

/**
 * Sets puzzles and checks their solutions. An answer is its own expiry, a nonce, and a MAC over
 * those and the two parties, so a puzzle needs no record until it is solved.
 */
export class Puzzles {
  readonly #secrets: Table<string>
  /** The digest of the Call-ID that used a solution, by its expiry and nonce. */
  readonly #uses: Table<string>
  /** Until when, by the digest of the two parties. */
  readonly #unsolved = new LRUCache<string, number>(holding(50_000))

  constructor(private readonly parts: { store: Store; env: Environment }) {
    this.#secrets = parts.store.table('puzzle-secrets', { cached: 1 })
    this.#uses = parts.store.table('puzzle-uses')
  }

  /** Made at its first use. Where two processes make one at once, both keep the one stored first. */
  secret(): string {
    const known = this.#secrets.get('mac')
    if (known) return known
    const fresh = this.parts.env.random(32).toString('hex')
    this.#secrets.update('mac', (stored) => stored ?? fresh)
    return fresh
  }

  set(call: PuzzledCall, work: number, { nowMs, isDryRun }: Moment): Puzzle {
    const { random } = this.parts.env
    const head = Buffer.from(random(HEAD_BYTES))
    head.writeUIntBE(Math.floor(nowMs) + PUZZLE_LIFE_MS, 0, TIME_BYTES)
    // What a dry run shows opens no door.
    if (isDryRun) return puzzleFor(Buffer.concat([head, random(MAC_BYTES)]), work)
    const secret = this.secret()
    this.#unsolved.set(pairOf(call), nowMs + UNSOLVED_MS)
    return puzzleFor(Buffer.concat([head, macOf(secret, head, call)]), work)
  }

  /** The reply or the solution may be lost on this caller's path, so no second puzzle is set. */
  wasLeftUnsolved(call: PuzzledCall, nowMs: number): boolean {
    const untilMs = this.#unsolved.peek(pairOf(call)) ?? 0
    return untilMs > nowMs && !isPostdated(untilMs - UNSOLVED_MS, nowMs)
  }

  check(offered: readonly Puzzle[], call: PuzzledCall, nowMs: number): Solution {
    const secret = this.#secrets.get('mac')
    const isOurs = ({ pre }: Puzzle): boolean =>
      secret !== undefined &&
      pre.length === HEAD_BYTES + MAC_BYTES &&
      timingSafeEqual(pre.subarray(HEAD_BYTES), macOf(secret, pre.subarray(0, HEAD_BYTES), call))
    const head = offered.find(isOurs)?.pre.subarray(0, HEAD_BYTES)
    if (!head) return { refused: 'it solves no puzzle that was set for this caller and callee' }
    const expiresMs = head.readUIntBE(0, TIME_BYTES)
    if (expiresMs <= nowMs) return { refused: 'it came too late' }
    const use = `${timeKey(expiresMs)} ${head.toString('hex', TIME_BYTES)}`
    const user = this.#uses.get(use)
    const isSameCall = user === undefined || (user !== '' && user === userOf(call))
    return isSameCall ? { use } : { refused: 'another call has used it' }
  }

  spend(use: string, call: PuzzledCall): void {
    this.#uses.put(use, userOf(call))
    this.#unsolved.delete(pairOf(call))
  }

  sweep(nowMs: number): Promise<void> {
    return clear(this.#uses, { before: timeKey(nowMs) })
  }
}

function macOf(secret: string, head: Buffer, call: PuzzledCall): Buffer {
  const mac = createHmac('sha256', secret).update(head).update(`${call.caller} ${call.callee}`)
  return mac.digest().subarray(0, MAC_BYTES)
}

function pairOf({ caller, callee }: PuzzledCall): string {
  return digest(`${caller} ${callee}`)
}

function userOf({ callId }: PuzzledCall): string {
  return callId === undefined ? '' : digest(callId)
}
