import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir } from 'node:fs/promises'
import { OWNER_ONLY, OWNER_ONLY_FOLDER, replaceFile } from '../../certs/files.js'
import { createRequest } from '../../certs/request.js'
import { at, VouchlineError } from '../../protocol/errors.js'
import { countryOfPrefix } from '../../protocol/phone-number.js'
import { conform } from '../../protocol/schema.js'
import { NodeFolder } from './folder.js'
import { generateKeys, parseKeys } from './keys.js'
import { type Settings, settingsSchema } from './settings.js'
import { initialSettings } from './settings-file.js'

export interface InitOptions {
  dir: string
  domain: string
  /** Prefixes such as +1202555. */
  numbers?: readonly string[] | undefined
  /** Two letters. By default, the country of the first number range. */
  country?: string | undefined
}

/** A certificate request, ready for the federation's CA. */
export interface NodeRequest {
  domain: string
  numbers: string[]
  peerId: string
  /** Where the request was written. */
  path: string
  pem: string
}

/** Makes a node's folder: settings, keys, a certificate request and the admin token. */
export async function initNode({
  dir,
  domain,
  numbers,
  country,
}: InitOptions): Promise<NodeRequest> {
  const settings = conform(settingsSchema, { domain, numbers, country })
  const [firstRange] = settings.numbers
  settings.country ??= firstRange ? countryOfPrefix(firstRange) : undefined
  const folder = await makeFolder(dir)
  await replaceFile(folder.path('adminToken'), `${randomBytes(32).toString('hex')}\n`, OWNER_ONLY)
  await replaceFile(folder.path('settings'), initialSettings(settings))
  return writeRequest(folder, settings, 'keys')
}

/** A folder with new keys in it. Refuses one that holds a node. */
export async function makeFolder(dir: string): Promise<NodeFolder> {
  const folder = new NodeFolder(dir)
  const taken = [folder.path('settings'), folder.path('keys')].find((path) => existsSync(path))
  if (taken) {
    throw new VouchlineError('conflict', `${taken} already exists; choose another --dir`)
  }
  await mkdir(dir, { recursive: true, mode: OWNER_ONLY_FOLDER })
  await replaceFile(folder.path('keys'), generateKeys(), OWNER_ONLY)
  return folder
}

/**
 * Writes a new request for the domain and numbers in the settings. New keys wait beside the old
 * ones, which stay in use until the node joins with the certificate for the new.
 */
export async function renewRequest(options: {
  dir: string
  newKey?: boolean | undefined
}): Promise<NodeRequest> {
  const folder = new NodeFolder(options.dir)
  const settings = await folder.settings()
  // Waiting keys are kept, since their request may be with the CA already.
  if (options.newKey && !existsSync(folder.path('nextKeys'))) {
    await replaceFile(folder.path('nextKeys'), generateKeys(), OWNER_ONLY)
  }
  return writeRequest(folder, settings, options.newKey ? 'nextKeys' : 'keys')
}

async function writeRequest(
  folder: NodeFolder,
  { domain, numbers }: Settings,
  file: 'keys' | 'nextKeys',
): Promise<NodeRequest> {
  const keysPem = (await folder.read(file)) ?? ''
  const { signing, peerId } = at(folder.path(file), () => parseKeys(keysPem))
  const pem = await createRequest({ domain, numbers, peerId }, signing)
  await replaceFile(folder.path('request'), pem)
  return { domain, numbers, peerId, path: folder.path('request'), pem }
}
