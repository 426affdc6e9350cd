import { VouchlineError } from '../../../protocol/errors.js'
import { FORFEIT, NOTICE_WITHIN_MS } from '../../../protocol/stake.js'
import { MINUTE_MS } from '../../../protocol/time.js'
import type { Chores } from '../../runtime/chores.js'
import type { Table } from '../../store/store.js'
import { type Line, lineKey } from './book.js'
import type { StakeParts } from './payer.js'

/** Tells payers what became of their stakes, until each has answered. */
export class StakePost {
  /** The keys of the lines whose payer has not heard the latest. */
  readonly #unsent: Table<true>
  #deliverSoon: (() => void) | undefined

  constructor(private readonly parts: StakeParts & { chores: Chores }) {
    const onChange = (key: string): void => {
      if (this.#unsent.get(key)) this.#deliverSoon?.()
    }
    this.#unsent = parts.store.table('stakes-unsent', { onChange })
  }

  start(): void {
    const { chores, federation } = this.parts
    this.#deliverSoon = chores.forDomain(MINUTE_MS, 'telling of forfeits', () => this.#deliver())
    federation.peers.on('up', this.#deliverSoon)
  }

  send(line: Line): void {
    this.#unsent.put(lineKey(line), true)
    this.#deliverSoon?.()
  }

  isUnsent(line: Line): boolean {
    return this.#unsent.get(lineKey(line)) !== undefined
  }

  async #deliver(): Promise<void> {
    const { book, store, chores, env } = this.parts
    const silent = new Set<string>()
    // The report that asked for this is still being written.
    await Promise.resolve()
    for await (const key of this.#unsent.keys()) {
      if (chores.stopped) return
      const line = book.lines.get(key)
      if (!line?.token || env.now() > line.timeMs + NOTICE_WITHIN_MS) {
        this.#unsent.delete(key)
        if (line?.state === 'forfeited') book.lines.put(key, { ...line, state: 'disputed' })
      } else if (!silent.has(line.payer)) {
        // The payer must not hear of a change that a crash could still undo here.
        await store.commit()
        if (!(await this.#tell(line, line.token))) silent.add(line.payer)
      }
    }
  }

  /** Gives whether the payer answered. */
  async #tell(line: Line, stake: string): Promise<boolean> {
    const { federation, book, store } = this.parts
    const peer = federation.overlay.linksTo(line.payer).find((each) => each !== undefined)
    const forfeited = line.state !== 'returned'
    const reply = await (peer &&
      federation.peers
        .ask(peer, FORFEIT, { stake, forfeited, seq: line.seq })
        .catch((error) => (error instanceof VouchlineError ? undefined : Promise.reject(error))))
    if (!reply) return false
    const key = lineKey(line)
    await store.update(() => {
      const latest = book.lines.get(key)
      // The callee has changed their mind meanwhile, and that is sent next.
      if (latest?.seq !== line.seq) return
      this.#unsent.delete(key)
      if (forfeited && reply.state !== 'forfeited')
        book.lines.put(key, { ...latest, state: 'disputed' })
    })
    return true
  }
}
