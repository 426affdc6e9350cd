import { VouchlineError } from '../../../protocol/errors.js'
import { cardDigest } from '../../../protocol/scorecard/call-proof.js'
import type { VerifiedProof } from '../../../protocol/scorecard/verifier.js'
import { isSignedBySync, readToken, timeliness } from '../../../protocol/signed.js'
import { FORFEIT_WITHIN_MS, RETURN_WITHIN_MS, STAKE } from '../../../protocol/stake.js'
import type { CallRecord } from '../../history/call-log.js'
import { dropStale } from '../../runtime/sweep.js'
import { clear, type Table, timeKey } from '../../store/store.js'
import { erasePairs } from '../pairs.js'
import { type Line, lineFor, lineKey } from './book.js'
import type { StakeParts } from './payer.js'
import type { StakePost } from './post.js'

export type Offer = { line: Line } | { refused: string }
type Parties = Pick<CallRecord, 'caller' | 'callee'>

/** The callee's side: it takes stakes, and forfeits or returns them on the callee's word. */
export class Payee {
  /** By the id of the verdict that the stake bought, which sorts by time. */
  readonly #held: Table<Parties & { line: Line }>
  /** The keys of the lines that a callee's report on a caller has forfeited. */
  readonly #reported: Table<Parties & { keys: string[]; timeMs: number }>

  constructor(private readonly parts: StakeParts & { post: StakePost }) {
    this.#held = parts.store.table('stakes-held')
    this.#reported = parts.store.table('stakes-reported')
  }

  /** The credits that this domain asks of a member's calls, if both use stakes. */
  askedOf(payer: string): number | undefined {
    const { settings, federation } = this.parts
    const stakesOf = (domain: string) => federation.directory.member(domain)?.record?.stakes
    const isExcepted = payer === settings.domain || settings.stages.stake.except.includes(payer)
    return isExcepted || !stakesOf(payer) ? undefined : stakesOf(settings.domain)?.amount
  }

  /** It changes nothing. */
  examine(token: string, caller: string, proven: VerifiedProof, nowMs: number): Offer {
    const { settings, federation, book } = this.parts
    const { directory } = federation
    const payer = proven.issuer
    const asked = this.askedOf(payer)
    if (asked === undefined) return { refused: `stakes are not in use with ${payer}` }
    try {
      const stake = readToken(STAKE, token)
      const signer = directory.credential(stake.kid)
      if (signer?.domain !== payer || !isSignedBySync(stake, signer.publicKey))
        return { refused: `${payer} did not sign it` }
      const { line, claims } = lineFor(token, payer)
      const { aud, sub, proof, amount, cap } = claims
      if (aud !== settings.domain || sub !== caller || proof !== cardDigest(proven.proof))
        return { refused: 'it is for another call' }
      if (timeliness(claims, nowMs) !== 'current') return { refused: 'it is out of date' }
      if (amount < asked) return { refused: `it is ${amount} credits, and ${asked} are asked` }
      // Beyond the cap the payer would not pay, and the caller would risk nothing.
      if (book.day(line).sum + amount > cap)
        return { refused: `the stakes of ${payer} have reached its cap for today` }
      return { line }
    } catch (error) {
      if (error instanceof VouchlineError) return { refused: error.message }
      throw error
    }
  }

  hold(id: string, { caller, callee }: Parties, line: Line): void {
    this.#held.put(id, { caller, callee, line })
    this.parts.book.count(line, line.amount)
  }

  /** Forfeits the stake of this call, if it has one. The caller commits the store. */
  forfeit({ id, caller, callee }: CallRecord): void {
    const { book, env } = this.parts
    const fresh = this.#held.get(id)?.line
    if (!fresh || env.now() > fresh.timeMs + FORFEIT_WITHIN_MS) return
    const key = lineKey(fresh)
    const line = book.lines.get(key) ?? fresh
    if (line.state !== 'returned') return
    const pair = `${callee} ${caller}`
    const keys = [...(this.#reported.get(pair)?.keys ?? []).filter((each) => this.#open(each)), key]
    this.#reported.put(pair, { caller, callee, keys, timeMs: env.now() })
    this.#change(line, 'forfeited')
  }

  /** A callee has one opinion of a caller, so its withdrawal returns the stakes of all their calls. */
  giveBack({ caller, callee }: Parties): void {
    const pair = `${callee} ${caller}`
    const reported = this.#reported.get(pair)
    if (!reported) return
    this.#reported.delete(pair)
    for (const key of reported.keys) {
      const line = this.#open(key)
      if (line) this.#change(line, 'returned')
    }
  }

  async sweep(nowMs: number): Promise<void> {
    await clear(this.#held, { before: timeKey(nowMs - RETURN_WITHIN_MS) })
    await dropStale(this.#reported, ({ timeMs }) => nowMs > timeMs + RETURN_WITHIN_MS)
  }

  async erasePerson(address: string): Promise<number> {
    return (await erasePairs(this.#held, address)) + (await erasePairs(this.#reported, address))
  }

  /** A line that can still be returned. */
  #open(key: string): Line | undefined {
    const line = this.parts.book.lines.get(key)
    return line && this.parts.env.now() <= line.timeMs + RETURN_WITHIN_MS ? line : undefined
  }

  #change(line: Line, state: 'forfeited' | 'returned'): void {
    this.parts.book.lines.put(lineKey(line), { ...line, state, seq: line.seq + 1 })
    this.parts.post.send(line)
  }
}
