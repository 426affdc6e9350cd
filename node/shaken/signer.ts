import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto'
import { badCertificate } from '../../certs/errors.js'
import { type Chain, leafFault, readChain } from '../../certs/shaken/chain.js'
import { timeFault } from '../../certs/shaken/path.js'
import { scopeCovers } from '../../certs/shaken/scope.js'
import { covers, isNumber } from '../../protocol/address.js'
import { signIdentity } from '../../protocol/passport/passport.js'
import type { Caller } from '../../protocol/sip/caller.js'
import { decodeText } from '../../protocol/text.js'
import { DAY_MS, isoDate } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import type { NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import { urlFault } from './urls.js'

type SigningSettings = NonNullable<Settings['shaken']['signing']>

export interface Signing {
  /** Empty where the call was not signed. */
  headers: Record<string, string>
  detail: string
}

const WARNING_MS = 14 * DAY_MS

/** Signs subscribers' calls with the operator's SHAKEN certificate. */
export class Signer {
  private constructor(
    readonly chain: Chain,
    readonly signing: SigningSettings,
    private readonly key: KeyObject,
    private readonly settings: Settings,
    private readonly env: Environment,
  ) {}

  /** An expired certificate is no error here: it must not keep the node from screening. */
  static async open(
    folder: NodeFolder,
    settings: Settings,
    env: Environment,
  ): Promise<Signer | undefined> {
    const { signing } = settings.shaken
    if (!signing) return undefined
    const chain = await folder.readNamed(
      'shaken.signing.certificate',
      signing.certificate,
      (bytes) => {
        const found = readChain(bytes)
        const fault = leafFault(found.leaf)
        if (fault) throw badCertificate(`${fault}; use the one that your STI-CA issued`)
        return found
      },
    )
    const key = await folder.readNamed('shaken.signing.key', signing.key, (bytes) => {
      const found = readPrivateKey(bytes)
      const jwk = (each: KeyObject): string => JSON.stringify(each.export({ format: 'jwk' }))
      const isP256 = found.asymmetricKeyDetails?.namedCurve === 'prime256v1'
      if (isP256 && jwk(createPublicKey(found)) === jwk(chain.leaf.publicKey)) return found
      throw badCertificate(
        'it does not belong to shaken.signing.certificate; use the key that it was issued for',
      )
    })
    return new Signer(chain, signing, key, settings, env)
  }

  sign(caller: Caller, callee: string, nowMs: number): Signing {
    const obstacle = this.#obstacle(caller, callee, nowMs)
    if (obstacle) return { headers: {}, detail: `not signed: ${obstacle}` }
    const { x5u, attestation: attest } = this.signing
    // A new origid each time, or a redial within the second would look like a replay.
    const origid = uuidFrom(this.env.random(16))
    const claims = { x5u, attest, caller: caller.address, callee, origid, nowMs }
    return {
      headers: { Identity: signIdentity(claims, this.key) },
      detail: `signed by ${this.chain.signer} with attestation ${attest}`,
    }
  }

  warnings(nowMs: number): string[] {
    const { leaf } = this.chain
    const warnings: string[] = []
    const lapse = timeFault([leaf], nowMs)
    if (lapse) {
      warnings.push(`shaken.signing.certificate: ${lapse}, so no call is signed`)
    } else if (leaf.notAfterMs - nowMs < WARNING_MS) {
      warnings.push(`shaken.signing.certificate expires on ${isoDate(leaf.notAfterMs)}; renew it`)
    }
    const fault = urlFault(new URL(this.signing.x5u))
    if (fault) warnings.push(`shaken.signing.x5u: others will not fetch it, since ${fault}`)
    return warnings
  }

  #obstacle({ address, withheld }: Caller, callee: string, nowMs: number): string | undefined {
    const { leaf } = this.chain
    if (withheld) return 'the caller withholds the number, which a PASSporT would show'
    if (!isNumber(address) || !covers(this.settings, address)) {
      return "the caller is none of this domain's numbers"
    }
    if (!isNumber(callee)) return 'the callee is not a telephone number'
    if (leaf.scope && !scopeCovers(leaf.scope, address)) {
      return "the certificate does not cover the caller's number"
    }
    return timeFault([leaf], nowMs)
  }
}

function readPrivateKey(bytes: Buffer): KeyObject {
  const pem = (): string => decodeText(bytes).text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/gm, '')
  const readers = [
    () => createPrivateKey({ key: pem(), passphrase: '' }),
    () => createPrivateKey({ key: bytes, format: 'der', type: 'pkcs8' }),
    () => createPrivateKey({ key: bytes, format: 'der', type: 'sec1' }),
  ]
  let cause: unknown
  for (const read of readers) {
    try {
      return read()
    } catch (error) {
      cause ??= error
    }
  }
  throw badCertificate('it holds no private key; give one as PEM or DER, with no passphrase', cause)
}

/** Version 4 (RFC 9562 §5.4), from the node's own source of randomness. */
function uuidFrom(bytes: Buffer): string {
  bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x40, 6)
  bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8)
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
}
