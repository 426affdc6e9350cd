import { type Ip, inNetwork } from '../../../protocol/ip.js'
import { toSeconds } from '../../../protocol/time.js'
import { addressesLike, isAddressOf, isAmong, labelsOf, reverseName } from '../addresses.js'
import { anyHolds } from '../comparison.js'
import { DnsFailure, type LookUp, plainName } from '../resolve.js'
import { expand, type MacroString, PermanentError, parseMacroString } from './macro.js'
import { isSpfRecord, type Mechanism, parseRecord, type Qualifier } from './record.js'

export interface SpfQuery {
  ip: Ip
  domain: string
  /** Empty where there is none, or none may be told. */
  user: string
  helo: string
  nowMs: number
}

export interface SpfOutcome {
  result: Qualifier | 'none' | 'temperror' | 'permerror'
  /** Fetches the domain's own words on a fail (RFC 7208 §6.2). */
  explain?: (() => Promise<string | undefined>) | undefined
}

/** RFC 7208 §4.6.4. */
const MOST = { dnsTerms: 10, emptyAnswers: 2, hosts: 10 } as const
const LONGEST_NAME = 253

/** The function check_host() of RFC 7208 §4. */
export async function evaluateSpf(query: SpfQuery, lookUp: LookUp): Promise<SpfOutcome> {
  try {
    return await new Evaluation(query, lookUp).checkHost(query.domain)
  } catch (error) {
    if (error instanceof PermanentError) return { result: 'permerror' }
    if (error instanceof DnsFailure) return { result: 'temperror' }
    throw error
  }
}

/** Holds the counts that includes and redirects share. */
class Evaluation {
  #dnsTerms = 0
  #emptyAnswers = 0
  #validatedNames: Promise<string[]> | undefined

  constructor(
    private readonly query: SpfQuery,
    private readonly ask: LookUp,
  ) {}

  async checkHost(domain: string): Promise<SpfOutcome> {
    const [text, second] = (await this.#lookUp(domain, 'TXT')).filter(isSpfRecord)
    if (text === undefined) return { result: 'none' }
    if (second !== undefined) throw new PermanentError('the domain has two records')
    const { directives, redirect, exp } = parseRecord(text)
    for (const { qualifier, mechanism } of directives) {
      if (!(await this.#matches(mechanism, domain))) continue
      const explain = exp && qualifier === 'fail' ? () => this.#explain(exp, domain) : undefined
      return { result: qualifier, explain }
    }
    if (!redirect) return { result: 'neutral' }
    this.#countTerm()
    return this.#delegate(await this.#name(redirect, domain))
  }

  /** §4.3: a name that DNS cannot carry has no records. */
  readonly #lookUp: LookUp = async (name, type) => {
    const plain = plainName(name)
    const isValid = plain.length <= LONGEST_NAME && /^[^.]{1,63}(?:\.[^.]{1,63})+$/.test(plain)
    return isValid ? this.ask(plain, type) : []
  }

  async #delegate(domain: string): Promise<SpfOutcome> {
    const outcome = await this.checkHost(domain)
    if (outcome.result === 'none') throw new PermanentError('a domain referred to has no record')
    return outcome
  }

  async #matches(mechanism: Mechanism, domain: string): Promise<boolean> {
    const { ip } = this.query
    if (mechanism.kind === 'all') return true
    if (mechanism.kind === 'ip') return inNetwork(ip, mechanism.network)
    this.#countTerm()
    const target = mechanism.target ? await this.#name(mechanism.target, domain) : domain
    switch (mechanism.kind) {
      case 'include':
        return (await this.#delegate(target)).result === 'pass'
      case 'exists':
        return this.#counted(await this.#lookUp(target, 'A')).length > 0
      case 'ptr':
        return (await this.#namesOfIp()).some((name) => isWithin(name, target))
      case 'a': {
        const addresses = this.#counted(await addressesLike(ip, target, this.#lookUp))
        return isAmong(ip, addresses, mechanism.bits[ip.kind()])
      }
      case 'mx': {
        const hosts = this.#counted(await this.#lookUp(target, 'MX'))
        if (hosts.length > MOST.hosts) throw new PermanentError('there are too many MX records')
        const search = async (host: string): Promise<boolean> =>
          isAmong(ip, await addressesLike(ip, host, this.#lookUp), mechanism.bits[ip.kind()])
        return anyHolds(hosts.map(search))
      }
    }
  }

  #countTerm(): void {
    if (++this.#dnsTerms > MOST.dnsTerms) throw new PermanentError('too many terms need DNS')
  }

  #counted(records: readonly string[]): readonly string[] {
    if (records.length === 0 && ++this.#emptyAnswers > MOST.emptyAnswers) {
      throw new PermanentError('too many look-ups found nothing')
    }
    return records
  }

  /** §5.5: the address's names that point back at it. Here a failure only drops a name. */
  #namesOfIp(): Promise<string[]> {
    const { ip } = this.query
    const validate = async (name: string): Promise<string[]> =>
      (await isAddressOf(ip, name, this.#lookUp).catch(() => false)) ? [plainName(name)] : []
    this.#validatedNames ??= this.#lookUp(reverseName(ip, `${arpaLabel(ip)}.arpa`), 'PTR')
      .then((names) => this.#counted(names).slice(0, MOST.hosts))
      .then(async (names) => (await Promise.all(names.map(validate))).flat())
      .catch((error) => (error instanceof DnsFailure ? [] : Promise.reject(error)))
    return this.#validatedNames
  }

  /** §7.3: a name that is too long loses labels from its left. */
  async #name(spec: MacroString, domain: string): Promise<string> {
    const expanded = await expand(spec, (letter) => this.#macro(letter, domain))
    const name = expanded.replace(/\.$/, '')
    if (name.length <= LONGEST_NAME) return name
    return name.slice(name.indexOf('.', name.length - LONGEST_NAME - 1) + 1)
  }

  async #macro(letter: string, domain: string): Promise<string> {
    const { ip, helo, nowMs, domain: senderDomain } = this.query
    if (letter === 'p') {
      const names = await this.#namesOfIp()
      const own = names.find((name) => name === plainName(domain))
      return own ?? names.find((name) => isWithin(name, domain)) ?? names[0] ?? 'unknown'
    }
    const user = this.query.user || 'postmaster'
    const values: Record<string, string> = {
      s: `${user}@${senderDomain}`,
      l: user,
      o: senderDomain,
      d: domain,
      i: labelsOf(ip).join('.').toUpperCase(),
      v: arpaLabel(ip),
      h: helo,
      c: ip.toString(),
      t: String(toSeconds(nowMs)),
    }
    // That leaves r, the receiver's name, which §7.3 lets it keep to itself.
    return values[letter] ?? 'unknown'
  }

  /** §6.2: any fault only means that there is no explanation. */
  async #explain(spec: MacroString, domain: string): Promise<string | undefined> {
    try {
      const [text, second] = await this.#lookUp(await this.#name(spec, domain), 'TXT')
      if (text === undefined || second !== undefined || /[^ -~]/.test(text)) return undefined
      return await expand(parseMacroString(text), (letter) => this.#macro(letter, domain))
    } catch (error) {
      if (error instanceof PermanentError || error instanceof DnsFailure) return undefined
      throw error
    }
  }
}

function arpaLabel(ip: Ip): string {
  return ip.kind() === 'ipv4' ? 'in-addr' : 'ip6'
}

function isWithin(name: string, domain: string): boolean {
  return `.${name}`.endsWith(`.${plainName(domain)}`)
}
