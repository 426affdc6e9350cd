import {
  createCipheriv,
  createPrivateKey,
  type KeyObject,
  pbkdf2Sync,
  randomBytes,
} from 'node:crypto'
import { type BaseBlock, Integer, Null, ObjectIdentifier, OctetString, Sequence } from 'asn1js'
import { VouchlineError } from '../protocol/errors.js'
import { parsing, toPem } from './x509.js'

/** Node's own export derives the key with 2,048 rounds, and has no way to ask for more. */
const ROUNDS = 600_000
const LENGTH = { leastCharacters: 8, mostBytes: 1000 }
const OIDS = {
  pbes2: '1.2.840.113549.1.5.13',
  pbkdf2: '1.2.840.113549.1.5.12',
  hmacWithSha256: '1.2.840.113549.2.9',
  aes256Cbc: '2.16.840.1.101.3.4.1.42',
}

/** A function is called only when the passphrase is needed. */
export type Passphrase = string | (() => Promise<string>)

export async function obtain(passphrase: Passphrase | undefined): Promise<string | undefined> {
  return typeof passphrase === 'function' ? passphrase() : passphrase
}

export function isEncrypted(pem: string): boolean {
  return /^(?:-----BEGIN ENCRYPTED |Proc-Type: 4,ENCRYPTED)/m.test(pem)
}

/** PKCS#8. With a passphrase, it is what `openssl pkcs8 -topk8 -v2 aes-256-cbc` writes. */
export function formatKey(key: KeyObject, passphrase: string | undefined): string {
  const plain = key.export({ type: 'pkcs8', format: 'der' })
  if (passphrase === undefined) return toPem(plain, 'PRIVATE KEY')
  const { leastCharacters, mostBytes } = LENGTH
  if (passphrase.length < leastCharacters || Buffer.byteLength(passphrase) > mostBytes) {
    throw new VouchlineError(
      'invalid-input',
      `choose a passphrase of ${leastCharacters} characters or more, up to ${mostBytes} bytes`,
    )
  }
  const [salt, iv] = [randomBytes(16), randomBytes(16)]
  const cipher = createCipheriv(
    'aes-256-cbc',
    pbkdf2Sync(passphrase, salt, ROUNDS, 32, 'sha256'),
    iv,
  )
  const encrypted = Buffer.concat([cipher.update(plain), cipher.final()])

  // EncryptedPrivateKeyInfo (RFC 5958 §3) with PBES2 (RFC 8018 §A.2 and §A.4).
  const sequence = (...value: BaseBlock[]): Sequence => new Sequence({ value })
  const octets = (valueHex: Buffer): OctetString => new OctetString({ valueHex })
  const algorithm = (value: string, parameters: BaseBlock): Sequence =>
    sequence(new ObjectIdentifier({ value }), parameters)
  const hmac = algorithm(OIDS.hmacWithSha256, new Null())
  const scheme = sequence(
    algorithm(OIDS.pbkdf2, sequence(octets(salt), new Integer({ value: ROUNDS }), hmac)),
    algorithm(OIDS.aes256Cbc, octets(iv)),
  )
  const info = sequence(algorithm(OIDS.pbes2, scheme), octets(encrypted))
  const pem = toPem(info.toBER(), 'ENCRYPTED PRIVATE KEY')
  // This may become the only copy of the key, so OpenSSL must be seen to open it.
  readKey(pem, passphrase)
  return pem
}

export function readKey(pem: string, passphrase: string | undefined): KeyObject {
  if (!isEncrypted(pem)) return parsing('key', () => createPrivateKey(pem))
  if (passphrase === undefined) {
    throw new VouchlineError('unauthorized', 'it is encrypted; give its passphrase')
  }
  try {
    return createPrivateKey({ key: pem, passphrase })
  } catch (cause) {
    const why = 'the passphrase is wrong, or else the file is damaged; nothing was changed'
    throw new VouchlineError('unauthorized', why, { cause })
  }
}
