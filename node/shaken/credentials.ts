import { badCertificate } from '../../certs/errors.js'
import { type Bundle, readBundle } from '../../certs/shaken/bundle.js'
import type { Certificate } from '../../certs/shaken/certificate.js'
import { type Chain, LONGEST_CHAIN, readChain } from '../../certs/shaken/chain.js'
import { findPaths, type Path, timeFault } from '../../certs/shaken/path.js'
import { type Issued, revocationOf } from '../../certs/shaken/revocation.js'
import type { RevocationList } from '../../certs/shaken/revocation-list.js'
import { MOST_PEM_BYTES } from '../../certs/x509.js'
import type { Environment } from '../runtime/environment.js'
import { type Fetchable, Fetcher, type Transport } from './fetcher.js'
import type { Pins } from './pins.js'
import type { Roots } from './roots.js'
import { canonicalUrl } from './urls.js'

export const MOST_CHAIN_BYTES = 64 * 1024

/** A chain that is trusted now. The note says what is not known about its revocation. */
export interface Trusted {
  chain: Chain
  path: Path
  links: Route['links']
  note: string | undefined
}

/** A path to a root, with what each call needs of it. */
interface Route {
  path: Path
  links: (Issued & { crlUrls: string[] })[]
}

interface Validation {
  routes: Route[]
  /** Why there is none, if so. */
  fault: string
  against: Bundle
}

export type Standing = Trusted | { fault: string }

const CHAINS: Fetchable<Chain> = { mostBytes: MOST_CHAIN_BYTES, read: readChain }
const CRLS: Fetchable<RevocationList> = {
  mostBytes: MOST_PEM_BYTES,
  read(bytes) {
    const [crl] = readBundle(bytes, LONGEST_CHAIN).crls
    if (crl) return crl
    throw badCertificate('it holds no revocation list')
  },
  dueMs: ({ nextUpdateMs }) => nextUpdateMs,
}

/** Knows the certificate behind an x5u, and whether to trust it. Only `fetch…` goes outside. */
export class Credentials {
  readonly #chains: Fetcher<Chain>
  /** With limits of its own, which strangers' URLs cannot use up. */
  readonly #crls: Fetcher<RevocationList>
  /** An entry lasts as long as a bounded cache holds its chain. */
  readonly #validated = new WeakMap<Chain, Validation>()
  readonly mayFetch: boolean

  constructor(
    private readonly roots: Roots,
    private readonly pins: Pins,
    transport: Transport | undefined,
    env: Environment,
  ) {
    this.mayFetch = transport !== undefined
    this.#chains = new Fetcher(CHAINS, transport, env)
    this.#crls = new Fetcher(CRLS, transport, env)
  }

  /** `shownAs` is what a fault calls the certificate. */
  behind(x5u: string, shownAs: string, nowMs: number): Standing {
    const url = canonicalUrl(x5u)
    if (!url) return { fault: "the PASSporT's x5u is not a web address" }
    const chain = this.pins.get(url) ?? this.#chains.copyOf(url)
    if (chain) return this.standingOf(chain, nowMs)
    return { fault: `${shownAs} is not pinned, and ${this.#chains.whyMissing(url)}` }
  }

  standingOf(chain: Chain, nowMs: number): Standing {
    const { routes, fault } = this.#validate(chain)
    const standings = routes.map((route) => this.#along(chain, route, nowMs))
    return standings.find((each) => 'path' in each) ?? standings[0] ?? { fault }
  }

  /** Gives a download that is worth waiting for. An old copy serves while it is being renewed. */
  fetchChain(x5u: string): Promise<void> | undefined {
    const url = canonicalUrl(x5u)
    if (!url || this.pins.get(url)) return undefined
    const download = this.#chains.refresh(url)
    return this.#chains.copyOf(url) ? undefined : download
  }

  /** Takes a trusted chain, so that only a CA can choose these URLs. */
  fetchCrls({ links }: Trusted): Promise<void>[] {
    const downloads: Promise<void>[] = []
    for (const { crlUrls } of links) {
      for (const url of crlUrls) {
        const download = this.#crls.refresh(url)
        if (download) downloads.push(download)
      }
    }
    return downloads
  }

  stop(): void {
    this.#chains.stop()
    this.#crls.stop()
  }

  #validate(chain: Chain): Validation {
    const { installed } = this.roots
    const known = this.#validated.get(chain)
    if (known?.against === installed) return known
    const { paths, fault } = findPaths(chain, installed.certificates)
    const routes = paths.map((path) => ({ path, links: linksOf(path) }))
    const found = { routes, fault, against: installed }
    this.#validated.set(chain, found)
    return found
  }

  #along(chain: Chain, { path, links }: Route, nowMs: number): Standing {
    const fault = timeFault(path, nowMs)
    if (fault) return { fault }
    const { certificates, crls } = this.roots.installed
    let note: string | undefined
    for (const issued of links) {
      const urls = issued.crlUrls
      const fetched = urls.map((url) => this.#crls.copyOf(url)).filter((crl) => crl !== undefined)
      const known = fetched.length > 0 ? [...crls, ...fetched] : crls
      const revocation = revocationOf(issued, known, certificates, nowMs)
      if (revocation === 'revoked') {
        const isLeaf = issued.certificate === chain.leaf
        return { fault: `${isLeaf ? "the signer's certificate" : 'a CA in the chain'} is revoked` }
      }
      if (revocation === 'stale') note ??= 'its CRL is out of date'
      if (revocation === 'unknown' && issued.certificate.crlUrls.length > 0) {
        note ??= `its CRL was not checked: ${this.#whyNoCrl(urls, fetched)}`
      }
    }
    return { chain, path, links, note }
  }

  #whyNoCrl([url]: string[], fetched: RevocationList[]): string {
    if (fetched.length > 0) return 'no trusted certificate signed it'
    return url ? this.#crls.whyMissing(url) : 'its URL is not https'
  }
}

function linksOf(path: Path): Route['links'] {
  return path.flatMap((certificate, index) => {
    const issuer = path[index + 1]
    return issuer ? { certificate, issuer, crlUrls: crlUrlsOf(certificate) } : []
  })
}

function crlUrlsOf({ crlUrls }: Certificate): string[] {
  return crlUrls.flatMap((url) => canonicalUrl(url) ?? [])
}
