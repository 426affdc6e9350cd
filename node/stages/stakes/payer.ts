import { attempt } from '../../../protocol/errors.js'
import { cardDigest } from '../../../protocol/scorecard/call-proof.js'
import { isSignedBySync, lifetimeFrom, readToken, signTokenSync } from '../../../protocol/signed.js'
import { FORFEIT, NOTICE_WITHIN_MS, STAKE, type StakeState } from '../../../protocol/stake.js'
import type { Federation } from '../../federation/federation.js'
import type { Environment } from '../../runtime/environment.js'
import type { Settings } from '../../setup/settings.js'
import type { Store } from '../../store/store.js'
import { lineFor, lineKey, type StakeBook } from './book.js'

export interface StakeParts {
  settings: Settings
  store: Store
  federation: Federation
  env: Environment
  book: StakeBook
}

export type Staking = { token: string; amount: number; payee: string } | { unstaked: string }

/** The caller's side. It keeps nothing for a call: a forfeit brings the signed stake back. */
export class Payer {
  constructor(private readonly parts: StakeParts) {}

  start(): void {
    const { federation, store } = this.parts
    // A notice that is sent again may come to another process, and must still count once.
    federation.peers.serve(FORFEIT, (notice, peer) =>
      store.update(() => ({ state: this.#hear(notice, peer.domain) })),
    )
  }

  /** Undefined unless the records of both domains say that they use stakes. */
  stake(
    call: { caller: string; callee: string; proof: string },
    nowMs: number,
  ): Staking | undefined {
    const { settings, federation } = this.parts
    const { directory, membership } = federation
    if (!directory.member(settings.domain)?.record?.stakes) return undefined
    const home = directory.homeOf(call.callee)
    const amount = home?.record?.stakes?.amount
    const key = membership.signerFor(call.caller)?.key
    if (!home || !amount || !key || home.domain === settings.domain) return undefined
    const { most, dailyCap: cap, except } = settings.stages.stake
    const payee = home.domain
    if (except.includes(payee)) return { unstaked: `${payee} is in stages.stake.except` }
    if (amount > Math.min(most, cap))
      return { unstaked: `${payee} asks ${amount} credits, more than stages.stake allows` }
    const terms = { sub: call.caller, aud: payee, proof: cardDigest(call.proof), amount, cap }
    const token = signTokenSync(
      STAKE,
      { ...lifetimeFrom(nowMs, STAKE.longestLifeMs), ...terms },
      key,
    )
    return { token, amount, payee }
  }

  /** Whatever a payee claims, it wins only stakes signed for it, each once, up to the day's cap. */
  #hear(notice: { stake: string; forfeited: boolean; seq: number }, payee: string): StakeState {
    const { settings, book, env } = this.parts
    const denial = notice.forfeited ? 'disputed' : 'returned'
    if (!this.#isOwn(notice.stake, payee)) return denial
    const { line: fresh, claims } = lineFor(notice.stake, settings.domain)
    const known = book.lines.get(lineKey(fresh))
    const line = known ?? fresh
    if (notice.seq <= line.seq) return line.state
    const isLate = env.now() > line.timeMs + NOTICE_WITHIN_MS
    if (isLate && notice.forfeited) return line.state === 'forfeited' ? 'forfeited' : denial

    if (line.state === 'forfeited') book.count(line, -line.amount)
    const { sum, cap } = book.day(line)
    const isCovered = sum + line.amount <= Math.max(cap, claims.cap)
    const state = notice.forfeited && isCovered ? 'forfeited' : denial
    if (state === 'forfeited') book.count(line, line.amount, claims.cap)
    book.lines.put(lineKey(line), { ...line, state, seq: notice.seq })
    return state
  }

  /** A stake outlives its certificate's expiry, but not its revocation: the key may be stolen. */
  #isOwn(token: string, payee: string): boolean {
    const { settings, federation } = this.parts
    const stake = attempt(() => readToken(STAKE, token))
    const signer = stake && federation.directory.certificate(stake.kid)
    return (
      stake?.claims.aud === payee &&
      signer?.domain === settings.domain &&
      !federation.directory.isRevoked(signer.serial) &&
      isSignedBySync(stake, signer.publicKey)
    )
  }
}
