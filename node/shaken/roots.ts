import { readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import type { Logger } from 'pino'
import { badCertificate } from '../../certs/errors.js'
import { type Bundle, readBundle } from '../../certs/shaken/bundle.js'
import { MOST_PEM_BYTES } from '../../certs/x509.js'
import { codeOf, VouchlineError } from '../../protocol/errors.js'
import { overLimit } from './download.js'

export const ROOTS_FOLDER = 'shaken-roots'
const MOST_CERTIFICATES_IN_A_FILE = 500

export interface RootFile extends Bundle {
  name: string
  /** Why it was skipped. */
  fault?: string
  /** Changes when the file does. Absent where reading is worth another try. */
  stamp?: string | undefined
}

/** The certificates and CRLs that the operator keeps in shaken-roots/. */
export class Roots {
  /** Replaced whenever the folder's content changes, and only then. */
  installed: Bundle = { certificates: [], crls: [] }
  files: readonly RootFile[] = []
  readonly #dir: string
  #reading: Promise<unknown> = Promise.resolve()

  constructor(
    nodeDir: string,
    private readonly log: Logger,
  ) {
    this.#dir = join(nodeDir, ROOTS_FOLDER)
  }

  /** Reads the files that are new or changed. */
  refresh(): Promise<void> {
    const reading = this.#reading.then(() => this.#scan())
    this.#reading = reading.catch(() => undefined)
    return reading
  }

  async #scan(): Promise<void> {
    const before = new Map(this.files.map((file) => [file.name, file]))
    const files: RootFile[] = []
    try {
      const names = (await readdir(this.#dir)).filter((name) => !name.startsWith('.'))
      for (const name of names.sort()) files.push(await this.#read(name, before.get(name)))
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') files.push(skipped('.', error, undefined, before.get('.')))
    }
    const changed = files.filter((file) => file !== before.get(file.name))
    if (changed.length === 0 && files.length === before.size) return
    for (const { name, fault } of changed) {
      if (fault) this.log.warn(`${join(this.#dir, name)} is skipped: ${fault}`)
    }
    this.files = files
    // A folder that OpenSSL has hashed holds each certificate under two names.
    const distinct = new Map(files.flatMap((file) => file.certificates).map((c) => [c.pem, c]))
    this.installed = { certificates: [...distinct.values()], crls: files.flatMap((f) => f.crls) }
  }

  async #read(name: string, before: RootFile | undefined): Promise<RootFile> {
    const path = join(this.#dir, name)
    let stamp: string | undefined
    try {
      const found = await stat(path)
      stamp = `${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}`
      if (stamp === before?.stamp) return before
      if (!found.isFile()) throw badCertificate(`it is no file; put files into ${ROOTS_FOLDER}`)
      if (found.size > MOST_PEM_BYTES) throw overLimit(MOST_PEM_BYTES)
      const bundle = readBundle(await readFile(path), MOST_CERTIFICATES_IN_A_FILE)
      if (bundle.certificates.length + bundle.crls.length > 0) return { name, stamp, ...bundle }
      throw badCertificate('it holds no certificate or CRL; save one as PEM or DER')
    } catch (error) {
      return skipped(name, error, stamp, before)
    }
  }
}

function skipped(
  name: string,
  error: unknown,
  stamp: string | undefined,
  before: RootFile | undefined,
): RootFile {
  const empty = { name, certificates: [], crls: [] }
  if (error instanceof VouchlineError) return { ...empty, fault: error.message, stamp }
  const fault = `it cannot be read (${codeOf(error)}); check its kind and permissions`
  return before?.fault === fault ? before : { ...empty, fault }
}
