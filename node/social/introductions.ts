import { covers } from '../../protocol/address.js'
import { shortName } from '../../protocol/digest.js'
import { attempt, VouchlineError } from '../../protocol/errors.js'
import { MOST_BUDGET, REFER, REFERRAL } from '../../protocol/referral.js'
import {
  isSignedBySync,
  lifetimeFrom,
  readToken,
  signTokenSync,
  timeliness,
} from '../../protocol/signed.js'
import { SECOND_MS } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import { deleteWhere, type Store, type Table } from '../store/store.js'
import type { Contacts } from './contacts.js'
import type { SearchPost } from './search-post.js'

export interface Introduction {
  by: string
  token: string
  expiresMs: number
}

export interface IntroductionParts {
  store: Store
  federation: Federation
  contacts: Contacts
  post: SearchPost
  now: () => number
}

/** Referrals that a caller gets in advance, for a day, and presents with the call. */
export class Introductions {
  /** By caller and callee. */
  readonly #held: Table<Introduction>

  constructor(private readonly parts: IntroductionParts) {
    this.#held = parts.store.table('introductions')
  }

  start(): void {
    const { federation, post } = this.parts
    federation.peers.serve(REFER, ({ caller, callee, contacts }, peer) => ({
      referral: post.admits(peer, [caller], contacts.length)
        ? this.#sign(caller, callee, contacts)
        : undefined,
    }))
  }

  /** Asks the caller's contacts, and keeps the first referral for the caller's calls to the callee. */
  async request(caller: string, callee: string): Promise<Introduction> {
    const { federation, contacts, store } = this.parts
    federation.membership.require()
    const all = await contacts.contactsOf(caller)
    const tokens = await Promise.all(
      [...new Set(all.map(({ domain }) => domain))].map(async (domain) => {
        const there = all
          .filter((each) => each.domain === domain)
          .slice(0, MOST_BUDGET)
          .map(({ address }) => address)
        if (domain === federation.membership.domain) return this.#sign(caller, callee, there)
        const peer = await federation.overlay.reachOne(domain)
        return (
          peer && (await federation.peers.askNow(peer, REFER, { caller, callee, contacts: there }))
        )?.referral
      }),
    )
    const [found] = tokens.flatMap(
      (token) => (token && attempt(() => this.open(token, caller, callee))) || [],
    )
    if (!found) {
      throw new VouchlineError(
        'not-found',
        `no contact of ${caller} that could be reached has both them and ${callee} as contacts`,
      )
    }
    this.#held.put(`${caller} ${callee}`, found)
    await store.commit()
    return found
  }

  /** What to present on this call. */
  heldFor(caller: string, callee: string): Introduction | undefined {
    const held = this.#held.get(`${caller} ${callee}`)
    return held &&
      held.expiresMs > this.parts.now() &&
      this.parts.contacts.speaksTo(caller, held.by)
      ? held
      : undefined
  }

  /** Verifies a referral for a call, or throws an error that says why not. */
  open(token: string, caller: string, callee: string): Introduction {
    const { federation, now } = this.parts
    const refuse = (why: string): VouchlineError =>
      new VouchlineError('invalid-signature', `the referral ${why}`)
    const referral = readToken(REFERRAL, token)
    const { by, sub, aud, exp } = referral.claims
    const signer = federation.directory.credential(referral.kid)
    if (!signer || !covers(signer, by) || !isSignedBySync(referral, signer.publicKey))
      throw refuse('is forged')
    if (sub !== shortName(caller) || aud !== shortName(callee)) throw refuse('is for another call')
    if (timeliness(referral.claims, now()) !== 'current') throw refuse('has expired')
    return { by, token, expiresMs: exp * SECOND_MS }
  }

  erasePerson(address: string): Promise<number> {
    return deleteWhere(this.#held, (key, { by }) => [by, ...key.split(' ')].includes(address))
  }

  async sweep(): Promise<void> {
    for await (const [key, { expiresMs }] of this.#held.scan()) {
      if (expiresMs <= this.parts.now()) this.#held.delete(key)
    }
  }

  #sign(caller: string, callee: string, candidates: readonly string[]): string | undefined {
    const { contacts, federation, now } = this.parts
    const by = candidates.find(
      (each) => contacts.speaksTo(each, caller) && contacts.speaksTo(each, callee),
    )
    const key = by && federation.membership.signerFor(by)?.key
    if (!by || !key) return undefined
    const claims = { by, sub: shortName(caller), aud: shortName(callee) }
    return signTokenSync(
      REFERRAL,
      { ...lifetimeFrom(now(), REFERRAL.longestLifeMs), ...claims },
      key,
    )
  }
}
