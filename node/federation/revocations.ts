import { EventEmitter } from 'node:events'
import { type Crl, readCrl } from '../../certs/crl.js'
import { VouchlineError } from '../../protocol/errors.js'
import type { Environment } from '../runtime/environment.js'
import type { Store, Table } from '../store/store.js'
import type { Directory } from './directory.js'
import type { Replica } from './replication/replica.js'

const KEY = 'crl'

/** The federation's current revocation list. Only one with a higher number replaces it. */
export class Revocations extends EventEmitter<{ changed: [] }> {
  readonly #saved: Table<string>

  constructor(
    private readonly store: Store,
    private readonly directory: Directory,
    private readonly replica: Replica,
    private readonly env: Environment,
  ) {
    super()
    this.#saved = store.table('revocations')
  }

  get number(): number {
    return this.directory.crl?.number ?? 0
  }

  load(): void {
    const pem = this.#saved.get(KEY)
    const { root } = this.directory
    if (root && pem !== undefined) this.directory.crl = readCrl(pem, root)
  }

  newerThan(number: number): string | undefined {
    return this.number > number ? this.directory.crl?.pem : undefined
  }

  /** Takes a list from anywhere, if the CA signed it and it is newer. Gives the offered list. */
  async offer(pem: string): Promise<{ crl: Crl; isNew: boolean }> {
    const { root } = this.directory
    if (!root) {
      throw new VouchlineError('conflict', 'this node is in no federation; run "vouchline join"')
    }
    const crl = readCrl(pem, root)
    if (crl.number <= this.number) return { crl, isNew: false }

    const newlyRevoked = [...crl.serials].filter((serial) => !this.directory.isRevoked(serial))
    const domains = new Set(
      newlyRevoked.flatMap((each) => this.directory.certificate(each)?.domain ?? []),
    )
    // In force at once, even if the disk then fails: peers will offer it again after a restart.
    this.directory.crl = crl
    this.#saved.put(KEY, crl.pem)
    const saved = this.store.commit()
    this.env.log.info({ number: crl.number, revoked: [...domains] }, 'new revocation list')
    try {
      await saved
      for (const domain of domains) await this.replica.sweep(domain)
    } finally {
      this.emit('changed')
    }
    return { crl, isNew: true }
  }
}
