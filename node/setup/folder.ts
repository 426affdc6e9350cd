import { readFile, rm } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { at, codeOf, VouchlineError } from '../../protocol/errors.js'
import { decodeText } from '../../protocol/text.js'
import type { Settings } from './settings.js'
import { parseSettings } from './settings-file.js'
import type { Variables } from './variables.js'

/** Where a running node listens. */
export interface Endpoints {
  /** A URL with no final slash. */
  http: string
  /** With HTTPS: the SHA-256 of the certificate, which commands check in place of its name. */
  httpsFingerprint?: string | undefined
  sip: string
  sipOutbound: string
  /** Where audio challenges are answered, unless they are turned off. */
  challenge?: string | undefined
  /** A multiaddr with the peer id, which other members pass to `join --peer`. */
  p2p: string
}

export const FILES = {
  settings: 'vouchline.yaml',
  keys: 'node.key',
  /** Keys that wait for their certificate. */
  nextKeys: 'node.next.key',
  request: 'request.csr',
  certificate: 'member.pem',
  adminToken: 'admin.token',
  endpoints: 'endpoints.json',
  store: 'store',
  /** The database that `store` is a copy of. It may hold a password. */
  storeUrl: 'store.url',
} as const

const SHORTEST_ADMIN_TOKEN = 24

/** The files of one node. */
export class NodeFolder {
  constructor(readonly dir: string) {}

  path(file: keyof typeof FILES): string {
    return join(this.dir, FILES[file])
  }

  async read(file: keyof typeof FILES): Promise<string | undefined> {
    const path = this.path(file)
    try {
      const bytes = await readFile(path)
      return at(path, () => decodeText(bytes).text)
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined
      throw error
    }
  }

  /** Reads the file that a setting names, and names the setting in whatever is wrong with it. */
  async readNamed<T>(setting: string, file: string, read: (bytes: Buffer) => T): Promise<T> {
    const path = resolve(this.dir, file)
    try {
      return read(await readFile(path))
    } catch (cause) {
      const why =
        cause instanceof VouchlineError
          ? cause.message
          : `it cannot be read (${codeOf(cause)}); give a file's path, from the node's folder`
      const place = `${this.path('settings')}: ${setting}: ${path}`
      throw new VouchlineError('invalid-settings', `${place}: ${why}`, { cause })
    }
  }

  /** A file that is empty or broken was left by a crash, and counts as none. */
  async endpoints(): Promise<Endpoints | undefined> {
    try {
      const found = JSON.parse((await this.read('endpoints')) ?? 'null')
      const isWhole = [found?.http, found?.sip].every((each) => typeof each === 'string')
      return isWhole && URL.canParse(found.http) ? found : undefined
    } catch (error) {
      if (error instanceof SyntaxError || error instanceof VouchlineError) return undefined
      throw error
    }
  }

  remove(file: keyof typeof FILES): Promise<void> {
    return rm(this.path(file), { force: true })
  }

  async settings(variables: Variables = process.env): Promise<Settings> {
    const text = await this.read('settings')
    if (text !== undefined) return parseSettings(text, this.path('settings'), variables)
    throw new VouchlineError(
      'not-found',
      `${this.dir} holds no ${FILES.settings}; pass a node's folder as --dir, or make one with ` +
        '"vouchline init"',
    )
  }

  async adminToken(): Promise<string> {
    const token = (await this.read('adminToken'))?.trim() ?? ''
    if (token.length >= SHORTEST_ADMIN_TOKEN && /^[!-~]+$/.test(token)) return token
    throw new VouchlineError(
      'invalid-settings',
      `${this.path('adminToken')} must hold a token of ${SHORTEST_ADMIN_TOKEN} or more ` +
        'characters; write one there, for instance with "openssl rand -hex 32"',
    )
  }
}
