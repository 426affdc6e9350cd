import { readFileSync } from 'node:fs'
import { readCrl } from '../../../certs/crl.js'
import { readCertificate, readChain } from '../../../certs/member-certificate.js'
import { readRequest } from '../../../certs/request.js'
import { readRoot } from '../../../certs/root.js'
import { readBundle } from '../../../certs/shaken/bundle.js'
import { readScope } from '../../../certs/shaken/scope.js'
import { decodeTnAuthList, encodeTnAuthList } from '../../../certs/tn-auth-list.js'
import { parsing, pemBlocks, toPem } from '../../../certs/x509.js'
import { derToText, textToDer } from '../der-text.js'
import type { Target } from '../target.js'

// Kept as files, since new keys and signatures would give a seed other cases on each run.
const pemOf = (name: string) =>
  readFileSync(new URL(`../seeds/${name}.pem`, import.meta.url), 'utf8')
const [federation, shaken] = [pemOf('federation'), pemOf('shaken')]
const [member, rootDer] = pemBlocks(federation, 'CERTIFICATE')
const root = readRoot(rootDer)
const NUMBERS = Buffer.from(encodeTnAuthList(['+120255501234']))
const own = (bytes: Buffer) => new Uint8Array(bytes).buffer

/** One target edits the bytes, and one the structure. */
const der = (name: string, seeds: Buffer[], read: (bytes: Buffer) => unknown): Target[] => [
  { name: `der ${name}`, seeds, read: (_, bytes) => read(bytes) },
  {
    name: `der ${name}, by parts`,
    seeds: seeds.map(derToText),
    read: (text) => read(textToDer(text)),
  },
]

export const certificateTargets: Target[] = [
  { name: 'pem chain', seeds: [federation], read: readChain },
  { name: 'pem bundle', seeds: [shaken], read: (_, bytes) => readBundle(bytes, 5) },
  ...der('member', [member], (bytes) => readCertificate(bytes, root)),
  ...der('request', pemBlocks(federation, 'CERTIFICATE REQUEST'), (bytes) =>
    readRequest(toPem(bytes, 'CERTIFICATE REQUEST')),
  ),
  ...der('crl', pemBlocks(federation, 'X509 CRL'), (bytes) =>
    readCrl(toPem(bytes, 'X509 CRL'), root),
  ),
  ...der(
    'bundle',
    ['CERTIFICATE', 'X509 CRL'].flatMap((label) => pemBlocks(shaken, label)),
    (bytes) => readBundle(bytes, 5),
  ),
  ...der('numbers', [NUMBERS], (bytes) =>
    parsing('list', () => [readScope(own(bytes)), decodeTnAuthList(own(bytes))]),
  ),
].map((target) => ({ effort: 0.4, ...target }))
