import { z } from 'zod'
import { ANONYMOUS, covers, readParty, splitSubaddress } from '../../protocol/address.js'
import { quote, VouchlineError } from '../../protocol/errors.js'
import { counted } from '../../protocol/text.js'
import { isoTime } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import { mentionsOf, type PersonalData } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'

export const personExport = z.object({
  address: z.string(),
  exportedAt: z.string(),
  /** By topic. */
  data: z.record(z.string(), z.unknown()),
})
export type PersonExport = z.infer<typeof personExport>

export const erasure = z.object({
  address: z.string(),
  erased: z.int(),
  /** What the store still holds that names the address, and why. */
  kept: z.array(z.string()),
})
export type Erasure = z.infer<typeof erasure>

const SIGNED = 'signed by a member for all to hold; a rating lapses 60 days after its call'
const REASONS: Record<string, string> = {
  'item-bodies': SIGNED,
  'caller-dossiers': "the sum of other members' ratings, which goes when they lapse",
  'own-record':
    'the domain\'s record names the number; change that with "vouchline domain publish"',
  'emergency-calls': 'an emergency service must be able to call back; it goes when that time is up',
  'list-entries': 'a block entry that you chose to keep, or a note on another entry',
  'list-expiries': 'the expiry of a block entry that you chose to keep',
}
const OTHERWISE = "someone else's text names the address, or a call has come since"

export function parsePerson(text: string, settings: Settings): string {
  const { base } = splitSubaddress(readParty(text, settings, 'theirs').address, settings)
  if (base !== ANONYMOUS && !base.startsWith('urn:') && !base.startsWith('*@')) return base
  // A subscriber may really be called "private".
  const { address } = readParty(text, settings, 'ours')
  if (covers(settings, address) && !address.startsWith('*@')) return address
  throw new VouchlineError('invalid-address', `${quote(text)} is no one person; give an address`)
}

/** Exports and erases what the node holds about one person, subscriber or caller. */
export class People {
  constructor(
    private readonly keepers: readonly PersonalData[],
    private readonly store: Store,
    private readonly env: Environment,
  ) {}

  async export(address: string): Promise<PersonExport> {
    const data = {}
    for (const keeper of this.keepers) Object.assign(data, await keeper.exportPerson(address))
    return { address, exportedAt: isoTime(this.env.now()), data }
  }

  async erase(address: string): Promise<Erasure> {
    let erased = 0
    for (const keeper of this.keepers) {
      erased += await keeper.erasePerson(address)
      await this.store.commit()
    }
    await this.store.purge()
    return { address, erased, kept: await this.#remains(address) }
  }

  /** Searches the whole store, so that the answer holds for tables that nobody thought of. */
  async #remains(address: string): Promise<string[]> {
    const pattern = mentionsOf(address)
    const counts = new Map<string, number>()
    for await (const rows of this.store.snapshot()) {
      for (const [table, key, json] of rows) {
        if (`${key}\n${json}\n${payloadsIn(json)}`.search(pattern) < 0) continue
        counts.set(table, (counts.get(table) ?? 0) + 1)
      }
    }
    return [...counts].map(
      ([table, count]) => `${counted(count, 'record')} in ${table}: ${REASONS[table] ?? OTHERWISE}`,
    )
  }
}

/** What the signed objects in a text say. */
function payloadsIn(json: string): string {
  const payloads = json.match(/(?<=\.)eyJ[\w-]+/g) ?? []
  return payloads.map((payload) => Buffer.from(payload, 'base64url').toString()).join('\n')
}
