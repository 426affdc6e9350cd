import { z } from 'zod'
import { cardDigest } from '../../protocol/scorecard/call-proof.js'
import { present } from '../../protocol/scorecard/disclosure.js'
import { isoTime } from '../../protocol/time.js'
import { deleteWhere, type Store, type Table } from '../store/store.js'
import { disclosedTo, type Secret } from './claims.js'

const MOST_ASSESSORS = 32

export interface IssuedCard {
  token: string
  subscriber: string
  secrets: Secret[]
  expiresMs: number
  /** Only on a card that is bound to a device. */
  device?:
    | { name: string | undefined; assessors: { domain: string; untilMs: number }[] }
    | undefined
}

export const deviceCard = z.object({
  id: z.string(),
  name: z.string().optional(),
  expiresAt: z.string(),
  /** The domains that have promised to vouch for this card, and until when. */
  assessedBy: z.array(z.object({ domain: z.string(), until: z.string() })),
})
export type DeviceCard = z.infer<typeof deviceCard>

/** The card with the values that a domain may see. */
export function presentTo({ token, secrets }: IssuedCard, domain: string | undefined): string {
  return secrets.length > 0 ? present(token, disclosedTo(secrets, domain)) : token
}

/** Cards that other domains may come to fetch: those too large for a header, and devices'. */
export class IssuedCards {
  readonly #cards: Table<IssuedCard>
  /** By subscriber and card id. */
  readonly #devices: Table<true>

  constructor(
    store: Store,
    private readonly now: () => number,
  ) {
    this.#cards = store.table('issued-cards', { cached: 5000 })
    this.#devices = store.table('device-cards')
  }

  get(id: string): IssuedCard | undefined {
    const card = this.#cards.get(id)
    return card && card.expiresMs > this.now() ? card : undefined
  }

  /** Gives the card's id. */
  keep(card: IssuedCard): string {
    const id = cardDigest(card.token)
    if (this.#cards.get(id)) return id
    this.#cards.put(id, card)
    if (card.device) this.#devices.put(`${card.subscriber} ${id}`, true)
    return id
  }

  noteAssessor(id: string, domain: string, untilMs: number): void {
    this.#cards.update(id, (card) => {
      if (!card?.device) return card
      const others = card.device.assessors.filter((each) => each.domain !== domain)
      const assessors = [...others, { domain, untilMs }].slice(-MOST_ASSESSORS)
      return { ...card, device: { ...card.device, assessors } }
    })
  }

  async devicesOf(subscriber: string): Promise<DeviceCard[]> {
    const prefix = `${subscriber} `
    const found: DeviceCard[] = []
    for await (const key of this.#devices.keys({ prefix })) {
      const id = key.slice(prefix.length)
      const card = this.get(id)
      if (!card?.device) continue
      const assessedBy = card.device.assessors
        .filter(({ untilMs }) => untilMs > this.now())
        .map(({ domain, untilMs }) => ({ domain, until: isoTime(untilMs) }))
      found.push({ id, name: card.device.name, expiresAt: isoTime(card.expiresMs), assessedBy })
    }
    return found
  }

  async erasePerson(address: string): Promise<number> {
    await deleteWhere(this.#devices, () => true, { prefix: `${address} ` })
    return deleteWhere(this.#cards, (_, { subscriber }) => subscriber === address)
  }

  async sweep(): Promise<void> {
    for await (const [id, { subscriber, expiresMs }] of this.#cards.scan()) {
      if (expiresMs > this.now()) continue
      this.#cards.delete(id)
      this.#devices.delete(`${subscriber} ${id}`)
    }
  }
}
