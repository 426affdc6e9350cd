import { z } from 'zod'
import { readCertificate } from '../../certs/member-certificate.js'
import { pemBlocks, toPem } from '../../certs/x509.js'
import { canonicalAddress } from '../../protocol/address.js'
import { shortName } from '../../protocol/digest.js'
import { at, VouchlineError } from '../../protocol/errors.js'
import { SALT_BYTES } from '../../protocol/scorecard/call-proof.js'
import { ASSERTION } from '../../protocol/scorecard/card.js'
import { lookUpClaim } from '../../protocol/scorecard/catalogue.js'
import {
  claimValue,
  disclose,
  disclosureDigest,
  makeDisclosure,
  present,
  splitPresentation,
} from '../../protocol/scorecard/disclosure.js'
import { ASSERTION_PROVIDER } from '../../protocol/scorecard/verifier.js'
import {
  isSignedBy,
  lifetimeFrom,
  readToken,
  signToken,
  timeliness,
} from '../../protocol/signed.js'
import { DAY_MS, SECOND_MS } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import { CERTIFICATE_LETTER } from '../federation/replication/directory-items.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import { type Claims, parseAudience } from './claims.js'

const LABEL = 'VOUCHLINE ASSERTION'

export const assertionRequest = z.strictObject({
  subject: z.string(),
  claim: z.string(),
  value: claimValue.optional(),
  days: z.int().min(1).max(365).default(90),
})

export interface AssertionParts {
  settings: Settings
  federation: Federation
  claims: Claims
  env: Environment
}

/**
 * Third parties' claims, at both ends. An assertion travels as PEM with its provider's certificate,
 * so that a provider can stay offline.
 */
export class Assertions {
  constructor(private readonly parts: AssertionParts) {}

  /** The provider's end. */
  async sign({ subject, claim, value, days }: z.infer<typeof assertionRequest>): Promise<string> {
    const { settings, federation, env } = this.parts
    const { certificate, key } = federation.membership.require()
    if (!certificate.roles.includes(ASSERTION_PROVIDER)) {
      const cure = `ask the CA to issue it with --role ${ASSERTION_PROVIDER}`
      throw new VouchlineError(
        'conflict',
        `this node's certificate does not let it sign assertions; ${cure}`,
      )
    }
    const { catalogue } = settings.scorecards
    const disclosures = value ? [makeDisclosure(env.random(SALT_BYTES), value)] : []
    const content = {
      ...lifetimeFrom(env.now(), Math.min(days * DAY_MS, certificate.notAfterMs - env.now())),
      iss: shortName(settings.domain),
      sub: shortName(at('subject', () => canonicalAddress(subject, settings))),
      db: catalogue.id,
      ...lookUpClaim(claim, catalogue),
      _sd: value ? disclosures.map(disclosureDigest) : undefined,
    }
    const presentation = present(await signToken(ASSERTION, content, key), disclosures)
    return toPem(Buffer.from(presentation), LABEL) + toPem(certificate.der, 'CERTIFICATE')
  }

  /** The issuer's end: checks an assertion as a receiver will, and makes it a subscriber's claim. */
  async adopt(
    subscriber: string,
    pem: string,
    discloseTo: readonly string[] | undefined,
  ): Promise<void> {
    const { federation, claims, env } = this.parts
    const refuse = (why: string): VouchlineError => new VouchlineError('invalid-input', why)
    const [[signed], [der]] = [pemBlocks(pem, LABEL), pemBlocks(pem, 'CERTIFICATE')]
    if (!signed || !der)
      throw refuse('it holds no assertion; pass the file that "vouchline assertion sign" wrote')
    federation.membership.require()
    const { directory, replica } = federation
    const provider = directory.root && readCertificate(der, directory.root)
    const { token, disclosures } = splitPresentation(signed.toString())
    const assertion = readToken(ASSERTION, token)
    if (
      !provider ||
      provider.serial !== assertion.kid ||
      !(await isSignedBy(assertion, provider.publicKey))
    ) {
      throw refuse('the assertion is forged or damaged; get a fresh copy')
    }
    const fault = directory.faultOf(provider)
    if (fault) throw refuse(`the certificate of ${provider.domain} ${fault}`)
    if (!provider.roles.includes(ASSERTION_PROVIDER))
      throw refuse(`${provider.domain} is no certified assertion provider`)
    const { sub, cat, name, score, _sd, iat, exp } = assertion.claims
    if (sub !== shortName(subscriber)) throw refuse(`the assertion is not about ${subscriber}`)
    if (timeliness(assertion.claims, env.now()) !== 'current')
      throw refuse('the assertion is not valid now; ask for a new one')

    const [[value], [disclosure]] = [disclose([assertion.claims], disclosures), disclosures]
    const stored = {
      claim: `${cat}.${name}`,
      verifier: provider.domain,
      verifiedMs: iat * SECOND_MS,
      expiresMs: exp * SECOND_MS,
      hidden: value && disclosure ? { value, disclosure } : undefined,
      discloseTo: parseAudience(discloseTo),
      asserted: { cat, name, score, _sd, jws: token },
    }
    // Receivers need the provider's certificate, and it may never come online to spread it.
    await replica.accept(CERTIFICATE_LETTER, der.toString('base64'))
    await claims.put(subscriber, stored)
  }
}
