import { scrypt, timingSafeEqual } from 'node:crypto'
import { promisify } from 'node:util'
import { z } from 'zod'
import { DAY_MS, isoTime, isPostdated } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import type { Store, Table } from '../store/store.js'

export const CODE_DIGITS = { least: 4, most: 12 } as const
export const MOST_WRONG_GUESSES_A_DAY = 10
const HASH_BYTES = 32

const wrongForm = `write ${CODE_DIGITS.least} to ${CODE_DIGITS.most} digits, as text`
export const codeSchema = z
  .string(wrongForm)
  .regex(new RegExp(`^\\d{${CODE_DIGITS.least},${CODE_DIGITS.most}}$`), wrongForm)
  .refine(
    (code) => !/^(\d)\1+$/.test(code) && !'01234567890 9876543210'.includes(code),
    'a run or one repeated digit is the first thing that a stranger tries; choose another code',
  )

export interface CodeStatus {
  hasCode: boolean
  setAt?: string | undefined
  /** In the last 24 hours. */
  wrongGuesses: number
  /** Too many wrong guesses: callers are not asked for the code until some are a day old. */
  isLocked: boolean
}

interface StoredCode {
  salt: string
  hash: string
  setMs: number
  wrongMs: number[]
}

const derive = promisify<string, string, number, Buffer>(scrypt)

/** The codes that subscribers give to family and friends. Only a salted scrypt hash is kept. */
export class FamilyCodes {
  readonly #codes: Table<StoredCode>

  constructor(
    private readonly store: Store,
    private readonly env: Environment,
  ) {
    this.#codes = store.table('challenge-codes')
  }

  status(owner: string): CodeStatus {
    const stored = this.#get(owner)
    const wrongGuesses = stored?.wrongMs.length ?? 0
    const isLocked = wrongGuesses >= MOST_WRONG_GUESSES_A_DAY
    return { hasCode: !!stored, setAt: stored && isoTime(stored.setMs), wrongGuesses, isLocked }
  }

  canBeTried(owner: string): boolean {
    const { hasCode, isLocked } = this.status(owner)
    return hasCode && !isLocked
  }

  async set(owner: string, code: string): Promise<void> {
    const salt = this.env.random(16).toString('base64url')
    const hash = (await derive(code, salt, HASH_BYTES)).toString('base64url')
    this.#codes.put(owner, { salt, hash, setMs: this.env.now(), wrongMs: [] })
    await this.store.commit()
  }

  /** Gives whether there was a code. Durable after a commit. */
  remove(owner: string): boolean {
    const hadCode = this.#codes.get(owner) !== undefined
    if (hadCode) this.#codes.delete(owner)
    return hadCode
  }

  async isRight(owner: string, guess: string): Promise<boolean> {
    const stored = this.#get(owner)
    if (!stored || !this.canBeTried(owner) || guess.length < CODE_DIGITS.least) return false
    // Counted before it is judged, so that many calls at once get no more guesses than one by one.
    const nowMs = this.env.now()
    this.#changeGuesses(owner, stored, (wrongMs) => [...wrongMs, nowMs])
    const hash = await derive(guess, stored.salt, HASH_BYTES)
    const latest = this.#get(owner)
    if (latest?.hash !== stored.hash) return false
    if (!timingSafeEqual(hash, Buffer.from(stored.hash, 'base64url'))) return false
    this.#changeGuesses(owner, stored, (wrongMs) => {
      const own = wrongMs.indexOf(nowMs)
      return wrongMs.filter((_, at) => at !== own)
    })
    return true
  }

  /** A code that has been changed or removed meanwhile must not come back. */
  #changeGuesses(
    owner: string,
    { hash }: StoredCode,
    change: (wrongMs: number[]) => number[],
  ): void {
    this.#codes.update(owner, (code) =>
      code?.hash === hash ? { ...code, wrongMs: change(this.#lastDay(code)) } : code,
    )
  }

  #lastDay({ wrongMs }: StoredCode): number[] {
    const nowMs = this.env.now()
    return wrongMs.filter((timeMs) => timeMs > nowMs - DAY_MS && !isPostdated(timeMs, nowMs))
  }

  #get(owner: string): StoredCode | undefined {
    const stored = this.#codes.get(owner)
    return stored && { ...stored, wrongMs: this.#lastDay(stored) }
  }
}
