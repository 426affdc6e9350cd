import { randomUUID } from 'node:crypto'
import type { Change } from '../engine.js'
import type { Copy, Position } from './copy.js'
import { absent, commit, lock, readPage, upsert } from './rows.js'
import { checked, type Head } from './schema.js'
import type { Session } from './session.js'

/** Up to this many pages show at once, so that a reader never sees half of an ordinary write. */
const PAGES_AT_ONCE = 20

/** The copy cannot be brought up to date by the changes since its position. */
export class LostTrack extends Error {}

/** A copy's side of one connection: it reads the database's writes in order, and adds its own. */
export class Feed {
  /** When the copy last had everything, by `performance.now`. */
  confirmedAt = Number.NEGATIVE_INFINITY
  /** The database's count, which is ahead of the copy's until that has been purged too. */
  purges = 0
  /** Our own latest write, whose notice is no news. */
  sentSeq = 0

  constructor(
    readonly session: Session,
    private readonly copy: Copy,
    private readonly domain: string,
  ) {}

  get position(): Position {
    if (!this.copy.position) throw new LostTrack('this process has no copy of it yet')
    return this.copy.position
  }

  /** Comes before any write, so that what follows a restore is never taken for what it lost. */
  async beginTerm(): Promise<Head> {
    const head = checked(await lock(this.session), this.domain)
    const term = randomUUID()
    await this.session.query(`
      INSERT INTO vouchline_terms SELECT term, seq FROM vouchline_head;
      UPDATE vouchline_head SET term = '${term}';
      COMMIT`)
    return { ...head, term }
  }

  /** Brings the copy up to date. */
  async pull(): Promise<void> {
    for (let isDone = false; !isDone; ) {
      const changes = new Map<string, string | undefined>()
      let { position } = this
      let askedAt = 0
      for (let pages = 0; pages < PAGES_AT_ONCE && !isDone; pages++) {
        askedAt = performance.now()
        const page = await readPage(this.session, position.cursor)
        const { term, seq } = await this.#continuing(position, page.head)
        for (const [key, json] of page.changes) changes.set(key, json)
        const cursor = page.seq ?? seq
        isDone = cursor === seq
        position = { ...position, term, seq, cursor, isWhole: position.isWhole || isDone }
      }
      const { term, cursor, isWhole } = this.position
      const hasMoved = position.term !== term || position.cursor !== cursor
      if (hasMoved || position.isWhole !== isWhole) await this.copy.take(changes, position)
      if (isDone) this.confirmedAt = askedAt
    }
  }

  /**
   * Makes ready to read the database from its start. The copy is corrected in place, never emptied:
   * calls go on meanwhile, and a missing allow entry could stop a wanted one.
   */
  async startOver(head: Head): Promise<void> {
    const { lineage, term, seq, purges } = head
    const old = this.copy.position
    const isWhole = old?.lineage === lineage && old.isWhole
    const position = { lineage, seq, cursor: 0, swept: seq, purges: old ? -1 : purges, isWhole }
    // With no term, a sweep that is cut short begins again.
    await this.copy.write([], true, { ...position, term: '' })
    for await (const page of this.copy.sharedRows(false)) {
      const keys = page.map(([key]) => key)
      const gone = keys.length > 0 ? await absent(this.session, keys) : []
      await this.copy.take(gone.map((key) => [key, undefined]))
    }
    await this.copy.write([], false, { ...position, term })
  }

  /** Keeps other processes from writing until `send` or `release`, and takes in what they wrote. */
  async acquire(): Promise<void> {
    const askedAt = performance.now()
    const head = await lock(this.session)
    const { term, cursor } = this.position
    if (head?.term !== term || head.seq !== cursor) return this.pull()
    await this.#continuing(this.position, head)
    this.confirmedAt = askedAt
  }

  /** Gives the position that the copy has once it holds these changes too. */
  async send(changes: readonly Change[]): Promise<Position> {
    const { position } = this
    const seq = position.seq + changes.length
    await upsert(this.session, changes, position.seq)
    this.sentSeq = seq
    await commit(this.session, seq)
    return { ...position, seq, cursor: seq }
  }

  async release(): Promise<void> {
    await this.session.query('ROLLBACK')
  }

  async #continuing(position: Position, found: Head | undefined): Promise<Head> {
    const head = checked(found, this.domain)
    const lastSeq = head.term === position.term ? head.seq : await this.#endOf(position.term)
    if (Math.max(position.cursor, position.swept) < head.floor) {
      throw new LostTrack("this process's copy has fallen too far behind it")
    }
    if (head.lineage !== position.lineage || lastSeq < position.seq) {
      throw new LostTrack("it lacks writes that this process's copy has seen, as after a restore")
    }
    this.purges = head.purges
    return head
  }

  async #endOf(term: string): Promise<number> {
    const [ended] = await this.session.query<{ last_seq: string }>(
      'SELECT last_seq FROM vouchline_terms WHERE term = $1',
      [term],
    )
    return Number(ended?.last_seq ?? -1)
  }
}
