import { quote, VouchlineError } from '../../../protocol/errors.js'
import { NOTICE_WITHIN_MS } from '../../../protocol/stake.js'
import { DAY_MS } from '../../../protocol/time.js'
import type { CallRecord } from '../../history/call-log.js'
import type { Chores } from '../../runtime/chores.js'
import type { PersonalData } from '../../runtime/personal-data.js'
import { type Line, monthOf, StakeBook } from './book.js'
import { Payee } from './payee.js'
import { Payer, type StakeParts } from './payer.js'
import { StakePost } from './post.js'
import {
  type Account,
  type Accounts,
  accountOf,
  describeLine,
  periodOf,
  type Statement,
  type StatementLine,
} from './statement.js'

/** Payment at risk between member domains. No money moves here: they settle by the statement. */
export class Stakes implements PersonalData {
  readonly payer: Payer
  readonly payee: Payee
  readonly #book: StakeBook
  readonly #post: StakePost

  constructor(private readonly parts: Omit<StakeParts, 'book'> & { chores: Chores }) {
    const book = new StakeBook(parts.store)
    this.#book = book
    this.#post = new StakePost({ ...parts, book })
    this.payer = new Payer({ ...parts, book })
    this.payee = new Payee({ ...parts, book, post: this.#post })
  }

  start(): void {
    this.payer.start()
    this.#post.start()
  }

  /** The callee's word on a call; a withdrawn report is `false`. The caller commits the store. */
  noteReport(call: CallRecord, spam: boolean): void {
    // What is said of a withheld caller must not show in the statement under their number.
    if (call.direction !== 'inbound' || call.withheld) return
    if (spam) this.payee.forfeit(call)
    else this.payee.giveBack(call)
  }

  async accounts(month = this.#thisMonth()): Promise<Accounts> {
    const byDomain = new Map<string, Line[]>()
    for (const line of await this.#book.ofMonth(month)) {
      const other = line.payer === this.parts.settings.domain ? line.payee : line.payer
      if (!byDomain.get(other)?.push(line)) byDomain.set(other, [line])
    }
    const domains = [...byDomain.keys()].sort()
    const accounts = domains.map((domain) => this.#account(domain, byDomain.get(domain) ?? []))
    return { ...periodOf(month), accounts }
  }

  async statement(domain: string, month = this.#thisMonth()): Promise<Statement> {
    const { settings, federation } = this.parts
    if (domain === settings.domain)
      throw new VouchlineError('invalid-input', `${domain} is this domain; name the other member`)
    const lines = await this.#book.ofMonth(month, domain)
    if (lines.length === 0 && !federation.directory.member(domain)) {
      const why = `${quote(domain)} is no member that this node knows; "peers" shows them`
      throw new VouchlineError('not-found', why)
    }
    return { ...periodOf(month), ...this.#account(domain, lines), lines: lines.map(describeLine) }
  }

  async sweep(nowMs: number): Promise<void> {
    const { keepDays } = this.parts.settings.stages.stake
    await this.payee.sweep(nowMs)
    await this.#book.sweep(nowMs - NOTICE_WITHIN_MS - DAY_MS, nowMs - keepDays * DAY_MS)
  }

  /** Without the time and the token, from which a caller could tell which callee reported them. */
  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const stakes: (Pick<StatementLine, 'amount' | 'state'> & { month: string })[] = []
    for await (const [, { caller, timeMs, amount, state }] of this.#book.lines.scan()) {
      if (caller === address) stakes.push({ month: monthOf(timeMs), amount, state })
    }
    return stakes.length > 0 ? { stakes } : {}
  }

  /** What one domain owes another stays, without the caller's name. */
  async erasePerson(address: string): Promise<number> {
    let erased = await this.payee.erasePerson(address)
    for await (const key of this.#book.lines.keys()) {
      const line = this.#book.lines.get(key)
      if (line?.caller !== address) continue
      this.#book.lines.put(key, { ...line, caller: undefined, token: undefined })
      erased++
    }
    return erased
  }

  #account(domain: string, lines: Line[]): Account {
    return accountOf(domain, lines, lines.filter((line) => this.#post.isUnsent(line)).length)
  }

  #thisMonth(): string {
    return monthOf(this.parts.env.now())
  }
}
