import { readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { at, codeOf, VouchlineError } from '../../protocol/errors.js'
import { decodeText } from '../../protocol/text.js'
import type { Settings } from './settings.js'
import { parseSettings } from './settings-file.js'

/** Where a running node listens. */
export interface Endpoints {
  /** A URL with no final slash. */
  http: string
  sip: string
  sipOutbound: string
  /** Where audio challenges are answered, unless they are turned off. */
  challenge?: string | undefined
  /** A multiaddr with the peer id, which other members pass to `join --peer`. */
  p2p: string
}

const FILES = {
  settings: 'vouchline.yaml',
  keys: 'node.key',
  /** Keys that wait for their certificate. */
  nextKeys: 'node.next.key',
  request: 'request.csr',
  certificate: 'member.pem',
  adminToken: 'admin.token',
  endpoints: 'endpoints.json',
  store: 'store',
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

  remove(file: keyof typeof FILES): Promise<void> {
    return rm(this.path(file), { force: true })
  }

  async settings(): Promise<Settings> {
    const text = await this.read('settings')
    if (text !== undefined) return parseSettings(text, this.path('settings'))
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
