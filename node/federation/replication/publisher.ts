import { VouchlineError } from '../../../protocol/errors.js'
import type { Publication } from '../../../protocol/publication.js'
import { lifetimeFrom, readToken, signToken, type Unverified } from '../../../protocol/signed.js'
import type { Credentials, Membership } from '../membership.js'
import type { Replica } from './replica.js'
import type { SignedItemKind } from './signed-items.js'

/** Signs this node's own items. They pass the same checks as any other member's. */
export class Publisher {
  #lastSeq = 0

  constructor(
    private readonly replica: Replica,
    private readonly membership: Membership,
    private readonly now: () => number,
  ) {}

  /** What this domain last published in a slot. */
  current<Claims extends Publication>(
    kind: SignedItemKind<Claims>,
    slot: string,
  ): Unverified<Claims> | undefined {
    const held = this.replica.held(kind.letter, this.membership.domain, slot)
    const body = held && this.replica.body(held.id)
    return body ? readToken(kind.format, body) : undefined
  }

  /** Gives the serial of the certificate that signed. The item is durable after a commit. */
  async publish<Claims extends Publication>(
    kind: SignedItemKind<Claims>,
    content: Omit<Claims, keyof Publication>,
    options: { lifeMs?: number; as?: Credentials } = {},
  ): Promise<string> {
    const { certificate, key } = options.as ?? this.membership.require()
    const iss = certificate.domain
    const draft = { ...content, iss, seq: 0 } as Claims
    const held = this.replica.held(kind.letter, iss, kind.slot(draft, certificate))
    // By the clock, so that a node restored from a backup still replaces what it had published.
    this.#lastSeq = Math.max(this.#lastSeq + 1, Math.floor(this.now()))
    const seq = Math.max(this.#lastSeq, (held?.version ?? 0) + 1)
    const lifetime = lifetimeFrom(this.now(), options.lifeMs ?? kind.format.longestLifeMs)
    const token = await signToken(kind.format, { ...lifetime, ...draft, seq }, key)
    const { outcome } = await this.replica.accept(kind.letter, token)
    if (outcome === 'flood') {
      throw new VouchlineError(
        'busy',
        `a ${kind.format.noun} was published too often; wait a minute`,
      )
    }
    return certificate.serial
  }
}
