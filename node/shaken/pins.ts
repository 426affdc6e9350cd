import { LRUCache } from 'lru-cache'
import { type Chain, readChain } from '../../certs/shaken/chain.js'
import { quote, VouchlineError } from '../../protocol/errors.js'
import type { Store, Table } from '../store/store.js'

const CACHED = 4096

/** Chains that the operator supplied, by the x5u that they stand in for. */
export class Pins {
  readonly #pems: Table<string>
  /** By content, so that nothing here can outlive a pin that is replaced or undone. */
  readonly #parsed = new LRUCache<string, Chain>({
    max: CACHED,
    memoMethod: (pem) => readChain(Buffer.from(pem)),
  })

  constructor(private readonly store: Store) {
    this.#pems = store.table('shaken-pins', { cached: CACHED })
  }

  get(url: string): Chain | undefined {
    const pem = this.#pems.get(url)
    return pem === undefined ? undefined : this.#parsed.memo(pem)
  }

  async put(url: string, chain: Chain): Promise<void> {
    const pem = [chain.leaf, ...chain.others].map((each) => each.pem).join('')
    this.#parsed.set(pem, chain)
    this.#pems.put(url, pem)
    await this.store.commit()
  }

  async remove(url: string): Promise<void> {
    if (this.#pems.get(url) === undefined) {
      const cure = '"vouchline shaken list" shows what is'
      throw new VouchlineError('not-found', `${quote(url)} is not pinned; ${cure}`)
    }
    this.#pems.delete(url)
    await this.store.commit()
  }

  async *all(): AsyncGenerator<[string, Chain]> {
    for await (const [url, pem] of this.#pems.scan()) yield [url, this.#parsed.memo(pem)]
  }
}
