import { isoTime } from '../../protocol/time.js'
import { type Certificate, isRoot } from './certificate.js'
import { type Chain, leafFault } from './chain.js'

/** From a signer's certificate to a trusted root, each one issued by the next. */
export type Path = readonly Certificate[]

export interface Paths {
  paths: Path[]
  /** Why there is none, if so. */
  fault: string
}

const LONGEST_PATH = 6
/** A chain comes from a stranger, who must not be able to make the search long. */
const MOST_SIGNATURE_CHECKS = 32
const SHORTEST_RSA_BITS = 2048

/**
 * Every path to a root among `installed` that passes RFC 5280 §6.1, apart from time and revocation,
 * which change from call to call. There can be several where a CA has been renewed.
 */
export function findPaths({ leaf, others }: Chain, installed: readonly Certificate[]): Paths {
  // A root that comes with the chain proves nothing.
  const sent = others.filter(
    (each) => !isRoot(each) && !installed.some(({ pem }) => pem === each.pem),
  )
  const issuers = [...installed, ...sent]
  const paths: Path[] = []
  let fault = leafFault(leaf)
  let checksLeft = MOST_SIGNATURE_CHECKS

  function extend(path: Path, last: Certificate): void {
    if (last.hasUnknownCriticalExtension) {
      fault ??= 'a certificate in the chain has an unknown critical extension'
    } else if (isRoot(last)) {
      paths.push(path)
    } else if (path.length < LONGEST_PATH) {
      for (const issuer of issuers) {
        if (issuer.subject !== last.issuer || path.includes(issuer)) continue
        if (checksLeft-- <= 0 || !last.isSignedBy(issuer.publicKey)) continue
        const objection = issuerFault(issuer, path)
        fault ??= objection
        if (!objection) extend([...path, issuer], issuer)
      }
    }
  }

  if (!fault) extend([leaf], leaf)
  return { paths, fault: fault ?? "the signer's certificate leads to no trusted root" }
}

function issuerFault(issuer: Certificate, below: Path): string | undefined {
  const { isCa, maySign, pathLength, publicKey, scope } = issuer
  if (!isCa || !maySign.certificates) return 'an issuer in the chain may not issue certificates'
  if (below.length - 1 > pathLength) return 'the chain is longer than one of its CAs allows'
  const bits = publicKey.asymmetricKeyDetails?.modulusLength ?? SHORTEST_RSA_BITS
  if (bits < SHORTEST_RSA_BITS || !below.at(-1)?.hasStrongSignature) {
    return 'a certificate in the chain has a weak signature'
  }
  // A carrier that delegates (RFC 9060) cannot hand out another carrier's code.
  const codes = below.flatMap((each) => each.scope?.providers ?? [])
  if (scope && codes.some((code) => !scope.providers.includes(code))) {
    return 'a certificate in the chain claims a provider code that its issuer lacks'
  }
  return undefined
}

/** Why a path that starts with the signer's certificate is not valid at this time. */
export function timeFault(path: Path, nowMs: number): string | undefined {
  for (const [index, { notBeforeMs, notAfterMs }] of path.entries()) {
    const whose = index === 0 ? "the signer's certificate" : "a CA's certificate in the chain"
    if (nowMs < notBeforeMs) return `${whose} is not valid before ${isoTime(notBeforeMs)}`
    if (nowMs > notAfterMs) return `${whose} expired at ${isoTime(notAfterMs)}`
  }
  return undefined
}
