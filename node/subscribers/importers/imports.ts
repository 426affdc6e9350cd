import { setImmediate as nextTurn } from 'node:timers/promises'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import { isoTime } from '../../../protocol/time.js'
import type { Environment } from '../../runtime/environment.js'
import { deleteWhere, type Store, type Table } from '../../store/store.js'
import {
  LIST_NAMES,
  type ListId,
  type ListName,
  type Lists,
  MOST_SUBSCRIBER_ENTRIES,
} from '../lists.js'
import { DOMAIN_OWNER } from '../owner.js'
import {
  IMPORT_LIMITS,
  type ImportOverview,
  type ImportRecord,
  type ImportSummary,
  type UndoneImport,
} from './contract.js'
import { refusal } from './reading.js'
import { type StagedFile, type StageOptions, stageFile } from './stage-file.js'

/** Each waiting import holds its file in memory. */
const MOST_WAITING = 4
/** The part of the progress that reading the file stands for. */
const READING_SHARE = 0.3

export interface ImportRequest
  extends Pick<StageOptions, 'locale' | 'format' | 'encoding' | 'strict'> {
  name: string
  dryRun?: boolean | undefined
  /** Also remove what earlier files of this name brought and this one lacks. */
  refresh?: boolean | undefined
}

interface Outcome {
  imported: number
  removed: number
}

/** Named imports. Those of one owner run one after another, so that each sees the last one whole. */
export class Imports {
  readonly #records: Table<ImportRecord>
  readonly #queues = new Map<string, { last: Promise<unknown>; length: number }>()
  readonly #running = new Map<string, ImportOverview['running']>()

  constructor(
    private readonly lists: Lists,
    private readonly store: Store,
    private readonly env: Environment,
  ) {
    this.#records = store.table('list-imports')
  }

  async overview(owner: string): Promise<ImportOverview> {
    const imports: ImportRecord[] = []
    for await (const [, record] of this.#records.scan({ prefix: `${owner} ` })) imports.push(record)
    return { owner, imports, running: this.#running.get(owner) }
  }

  run(id: ListId, file: Buffer, request: ImportRequest): Promise<ImportSummary> {
    return this.#inTurn(id.owner, async () => {
      const { name, dryRun, refresh } = request
      const report = (progress: number): void =>
        void this.#running.set(id.owner, { name, progress })
      const isKnown = this.#records.get(keyOf(id, name)) !== undefined
      if (!isKnown) await this.#refuseAnotherName(id.owner)
      const staged = await stageFile(file, {
        ...request,
        nowMs: this.env.now(),
        onProgress: (share) => report(share * READING_SHARE),
        onEntry: (count) => {
          if (count > MOST_SUBSCRIBER_ENTRIES) this.lists.refuseOverflow(id.owner, count)
        },
      })
      const { format, entries, skipped, warnings } = staged
      // A failed download is far likelier than a list that has become empty.
      if (refresh && entries.size === 0) {
        throw refusal(
          'it holds no entry, so nothing was changed; to remove them all, undo the import',
        )
      }
      const job = { ...request, refresh: refresh && isKnown }
      const plan =
        dryRun || id.owner !== DOMAIN_OWNER ? await this.#plan(id, staged, job) : undefined
      const { imported, removed } =
        dryRun && plan ? plan : await this.#write(id, staged, job, report)

      if (refresh && !isKnown) warnings.push(`there was no import named ${quote(name)} to refresh`)
      if (removed > 0 && skipped.length > 0) {
        warnings.push('an entry whose line was skipped counts as gone from the file')
      }
      return {
        imported,
        duplicates: entries.found - imported,
        skipped,
        ...(format !== 'text' && { format }),
        ...(refresh && { removed }),
        ...(dryRun && { dryRun }),
        ...(warnings.length > 0 && { warnings }),
      }
    })
  }

  /** The list need not be given unless several have an import of this name. */
  undo(owner: string, name: string, only: ListName | undefined): Promise<UndoneImport> {
    return this.#inTurn(owner, async () => {
      const [record, other] = (only ? [only] : LIST_NAMES).flatMap(
        (list) => this.#records.get(keyOf({ owner, list }, name)) ?? [],
      )
      if (!record) {
        const why = `${owner} has no import named ${quote(name)}; "list imports" shows the names`
        throw new VouchlineError('not-found', why)
      }
      if (other) {
        const why = `both the ${record.list} and the ${other.list} list of ${owner} have an import named ${quote(name)}; pass --list`
        throw new VouchlineError('conflict', why)
      }
      const id = { owner, list: record.list }
      await this.#save(id, { ...record, isComplete: false })
      const removed = await this.lists.release(id, name)
      this.#records.delete(keyOf(id, name))
      await this.store.commit()
      return { ...id, name, removed }
    })
  }

  /** Forgets an owner's imports, once those under way are done. Their entries stay. */
  forgetAll(owner: string): Promise<number> {
    return this.#inTurn(owner, () =>
      deleteWhere(this.#records, () => true, { prefix: `${owner} ` }),
    )
  }

  /** What the import would do. It refuses one that would overfill a subscriber's lists. */
  async #plan(
    id: ListId,
    { entries }: StagedFile,
    { name, refresh }: ImportRequest,
  ): Promise<Outcome> {
    let imported = 0
    for (const slice of entries.slices()) {
      imported += slice.filter(({ text }) => !this.lists.has(id, text)).length
      await nextTurn()
    }
    const keep = (entry: string): boolean => entries.has(entry)
    const removed = refresh ? await this.lists.release(id, name, { keep, dryRun: true }) : 0
    this.lists.refuseOverflow(id.owner, imported - removed)
    return { imported, removed }
  }

  async #write(
    id: ListId,
    { entries, format }: StagedFile,
    { name, refresh = false }: ImportRequest,
    report: (progress: number) => void,
  ): Promise<Outcome> {
    if (entries.size === 0) return { imported: 0, removed: 0 }
    const importedAt = isoTime(this.env.now())
    const record = { name, list: id.list, format, entries: entries.size, importedAt }
    // First, so that an import that is cut short can still be found and undone.
    await this.#save(id, { ...record, isComplete: false })
    let imported = 0
    let written = 0
    for (const slice of entries.slices()) {
      imported += await this.lists.claim(id, slice, { by: name, restate: refresh })
      written += slice.length
      report(READING_SHARE + ((1 - READING_SHARE) * written) / entries.size)
      await nextTurn()
    }
    const keep = (entry: string): boolean => entries.has(entry)
    const removed = refresh ? await this.lists.release(id, name, { keep }) : 0
    await this.#save(id, { ...record, isComplete: true })
    return { imported, removed }
  }

  #save(id: ListId, record: ImportRecord): Promise<void> {
    this.#records.put(keyOf(id, record.name), record)
    return this.store.commit()
  }

  async #refuseAnotherName(owner: string): Promise<void> {
    if ((await this.overview(owner)).imports.length < IMPORT_LIMITS.namesPerOwner) return
    const cure = 'undo one, or pass the --name of one'
    throw new VouchlineError(
      'too-large',
      `${owner} has ${IMPORT_LIMITS.namesPerOwner} imports; ${cure}`,
    )
  }

  async #inTurn<T>(owner: string, work: () => Promise<T>): Promise<T> {
    const queue = this.#queues.get(owner) ?? { last: Promise.resolve(), length: 0 }
    if (queue.length > MOST_WAITING) {
      throw new VouchlineError('busy', `${owner} has imports waiting; try again when they are done`)
    }
    this.#queues.set(owner, queue)
    queue.length++
    const result = queue.last.then(work).finally(() => {
      this.#running.delete(owner)
      if (--queue.length === 0) this.#queues.delete(owner)
    })
    queue.last = result.catch(() => undefined)
    return result
  }
}

function keyOf({ owner, list }: ListId, name: string): string {
  return `${owner} ${list} ${encodeURIComponent(name)}`
}
