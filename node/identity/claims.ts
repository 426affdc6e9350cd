import { z } from 'zod'
import { parseDomain } from '../../protocol/domain.js'
import { at, quote, VouchlineError } from '../../protocol/errors.js'
import { SALT_BYTES } from '../../protocol/scorecard/call-proof.js'
import { type Claim, MOST_CLAIMS } from '../../protocol/scorecard/card.js'
import { lookUpClaim } from '../../protocol/scorecard/catalogue.js'
import {
  claimValue,
  disclosureDigest,
  makeDisclosure,
} from '../../protocol/scorecard/disclosure.js'
import { isoTime, toSeconds } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import { parseExpiry } from '../subscribers/expiry.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'

export const EVERYONE = '*'
export const audience = z.array(z.string().max(253)).max(100).optional()

export const claimRequest = z.strictObject({
  /** Hidden from every domain that `discloseTo` does not name. */
  value: claimValue.optional(),
  /** Domains, or `*` for all. */
  discloseTo: audience,
  verifier: z
    .string()
    .regex(/^[\w.-]{1,64}$/, 'write a name of letters, digits, dots and dashes')
    .optional(),
  verifiedAt: z
    .union([z.iso.datetime({ offset: true }), z.iso.date()], 'write an ISO 8601 date or time')
    .optional(),
  expiresAt: z.string().max(64).optional(),
})

export const listedClaim = z.object({
  claim: z.string(),
  /** Absent where the node's catalogue no longer has the claim, which then stays off its cards. */
  score: z.int().optional(),
  verifier: z.string(),
  verifiedAt: z.string(),
  asserted: z.boolean(),
  value: z.string().optional(),
  discloseTo: z.array(z.string()),
  expiresAt: z.string().optional(),
})
export type ListedClaim = z.infer<typeof listedClaim>

export interface StoredClaim {
  /** `category.name`. */
  claim: string
  verifier?: string | undefined
  verifiedMs: number
  expiresMs?: number | undefined
  hidden?: { value: string; disclosure: string } | undefined
  discloseTo: string[]
  /** A provider's row, which goes on the card as it is. */
  asserted?: Claim | undefined
}

/** A disclosure, and the domains that may see it. */
export interface Secret {
  disclosure: string
  discloseTo: string[]
}

export function disclosedTo(secrets: readonly Secret[], domain: string | undefined): string[] {
  return secrets
    .filter(({ discloseTo }) => discloseTo.includes(EVERYONE) || discloseTo.includes(domain ?? ''))
    .map(({ disclosure }) => disclosure)
}

export function parseAudience(domains: readonly string[] = []): string[] {
  return at('discloseTo', () =>
    domains.map((each) => (each === EVERYONE ? each : parseDomain(each))),
  )
}

/** What the operator says about each subscriber, or about all of them. */
export class Claims {
  /** Changes whenever a claim does, so that cards signed before are not used again. */
  revision = 0
  readonly #byOwner: Table<StoredClaim[]>

  constructor(
    private readonly store: Store,
    private readonly settings: Settings,
    private readonly env: Environment,
  ) {
    this.#byOwner = store.table('claims', { onChange: () => this.revision++ })
  }

  list(owner: string): ListedClaim[] {
    return this.#live(owner).map((stored) => ({
      claim: stored.claim,
      score: stored.asserted?.score ?? this.settings.scorecards.catalogue.scores.get(stored.claim),
      verifier: stored.verifier ?? this.settings.domain,
      verifiedAt: isoTime(stored.verifiedMs),
      asserted: stored.asserted !== undefined,
      value: stored.hidden?.value,
      discloseTo: stored.discloseTo,
      expiresAt: stored.expiresMs === undefined ? undefined : isoTime(stored.expiresMs),
    }))
  }

  set(owner: string, claim: string, request: z.infer<typeof claimRequest>): Promise<void> {
    const { value, verifier, verifiedAt, expiresAt } = request
    const nowMs = this.env.now()
    lookUpClaim(claim, this.settings.scorecards.catalogue)
    const verifiedMs = verifiedAt === undefined ? nowMs : Date.parse(verifiedAt)
    if (verifiedMs > nowMs || verifiedMs < 0) {
      throw new VouchlineError('invalid-input', 'verifiedAt: it must lie between 1970 and now')
    }
    return this.put(owner, {
      claim,
      verifier,
      verifiedMs,
      expiresMs:
        expiresAt === undefined ? undefined : at('expiresAt', () => parseExpiry(expiresAt, nowMs)),
      hidden: value
        ? { value, disclosure: makeDisclosure(this.env.random(SALT_BYTES), value) }
        : undefined,
      discloseTo: parseAudience(request.discloseTo),
    })
  }

  put(owner: string, stored: StoredClaim): Promise<void> {
    return this.store.update(() => {
      const others = this.#live(owner).filter(({ claim }) => claim !== stored.claim)
      if (others.length >= MOST_CLAIMS - 1) {
        throw new VouchlineError(
          'too-large',
          `${owner} has ${others.length} claims, the most there can be; remove one`,
        )
      }
      this.#save(owner, [...others, stored])
    })
  }

  remove(owner: string, name: string): Promise<void> {
    return this.store.update(() => {
      const all = this.#live(owner)
      const others = all.filter(({ claim }) => claim !== name)
      if (others.length === all.length)
        throw new VouchlineError('not-found', `${owner} has no claim ${quote(name)}`)
      this.#save(owner, others)
    })
  }

  removeAll(owner: string): Promise<number> {
    return this.store.update(() => {
      const count = this.#byOwner.get(owner)?.length ?? 0
      this.#save(owner, [])
      return count
    })
  }

  /**
   * The rows of a subscriber's card: `implied`, which the way of calling proves, then the domain's
   * claims, then their own. A later one replaces an earlier one of the same name.
   */
  rowsFor(
    subscriber: string,
    implied: readonly string[],
  ): { rows: Claim[]; secrets: Secret[]; untilMs: number } {
    const { catalogue } = this.settings.scorecards
    const stated = [...this.#live(DOMAIN_OWNER), ...this.#live(subscriber)]
    const current = [...new Map(stated.map((each) => [each.claim, each])).values()].filter(
      ({ claim, asserted }) => asserted || catalogue.scores.has(claim),
    )
    const unstated = implied.filter(
      (name) => catalogue.scores.has(name) && !current.some(({ claim }) => claim === name),
    )
    const rows = current.map(
      ({ claim, verifier, verifiedMs, hidden, asserted }) =>
        asserted ?? {
          ...lookUpClaim(claim, catalogue),
          by: verifier,
          at: toSeconds(verifiedMs),
          _sd: hidden && [disclosureDigest(hidden.disclosure)],
        },
    )
    return {
      rows: [...unstated.map((name) => lookUpClaim(name, catalogue)), ...rows],
      secrets: current.flatMap(({ hidden, discloseTo }) =>
        hidden ? [{ disclosure: hidden.disclosure, discloseTo }] : [],
      ),
      untilMs: Math.min(...current.map(({ expiresMs }) => expiresMs ?? Number.POSITIVE_INFINITY)),
    }
  }

  #live(owner: string): StoredClaim[] {
    const nowMs = this.env.now()
    return (this.#byOwner.get(owner) ?? []).filter(
      ({ expiresMs }) => !expiresMs || expiresMs > nowMs,
    )
  }

  #save(owner: string, claims: StoredClaim[]): void {
    this.revision++
    if (claims.length > 0) this.#byOwner.put(owner, claims)
    else this.#byOwner.delete(owner)
  }
}
