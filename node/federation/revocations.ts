import { EventEmitter } from 'node:events'
import { type Crl, readCrl } from '../../certs/crl.js'
import type { Root } from '../../certs/root.js'
import { attempt, VouchlineError } from '../../protocol/errors.js'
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
    this.#saved = store.table('revocations', { onChange: () => this.#follow() })
  }

  get number(): number {
    return this.directory.crl?.number ?? 0
  }

  load(): void {
    const pem = this.#saved.get(KEY)
    const { root } = this.directory
    if (root && numberOf(pem, root) > this.number) this.directory.crl = readCrl(pem ?? '', root)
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
    // Another process may have saved a later list.
    this.#saved.update(KEY, (old) => (numberOf(old, root) < crl.number ? crl.pem : old))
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

  /** Takes the list that another process of this domain has saved. */
  #follow(): void {
    const pem = this.#saved.get(KEY)
    if (pem === undefined || !this.directory.root) return
    this.offer(pem).catch((err) => this.env.log.error({ err }, 'a shared revocation list failed'))
  }
}

/** 0 for no list, and for one from another CA. */
function numberOf(pem: string | undefined, root: Root): number {
  return (pem && attempt(() => readCrl(pem, root))?.number) || 0
}
