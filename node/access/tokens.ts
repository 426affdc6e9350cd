import { hash } from 'node:crypto'
import { z } from 'zod'
import { quote, VouchlineError } from '../../protocol/errors.js'
import { plainText } from '../../protocol/schema.js'
import { isoTime } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import { type PersonalData, topics } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import { deleteWhere, type Store, type Table } from '../store/store.js'
import { parseSubscriber } from '../subscribers/owner.js'

export const ROLES = ['admin', 'proxy', 'subscriber'] as const
export type Role = (typeof ROLES)[number]

export const tokenRequest = z.strictObject({
  role: z.enum(ROLES),
  subscriber: z.string().optional(),
  name: plainText(100).optional(),
})
export const tokenInfo = tokenRequest.extend({ id: z.string(), createdAt: z.string() })
export type TokenInfo = z.infer<typeof tokenInfo>

/** Who is asking. */
export type Bearer = Pick<TokenInfo, 'role' | 'subscriber' | 'name'> & { id?: string }

/** Stands for the token in the node's folder, which has no id of its own. */
export const FOLDER_TOKEN = 'admin.token'

/** Bearer tokens. Only their hashes are stored, and looking one up leaks no timing on the token. */
export class Tokens implements PersonalData {
  readonly #byHash: Table<TokenInfo>
  #adminHash = ''

  constructor(
    private readonly store: Store,
    private readonly settings: Settings,
    private readonly env: Environment,
    adminToken: string,
  ) {
    this.#byHash = store.table('tokens', { cached: 1000 })
    this.useFolderToken(adminToken)
  }

  useFolderToken(token: string): void {
    this.#adminHash = hash('sha256', token)
  }

  bearerOf(token: string): Bearer | undefined {
    const key = hash('sha256', token)
    return key === this.#adminHash ? { role: 'admin', id: FOLDER_TOKEN } : this.#byHash.get(key)
  }

  async create(request: z.infer<typeof tokenRequest>): Promise<TokenInfo & { token: string }> {
    if ((request.role === 'subscriber') !== (request.subscriber !== undefined)) {
      throw new VouchlineError(
        'invalid-input',
        'subscriber: name one for a token with the role subscriber, and for no other',
      )
    }
    const info = {
      id: this.env.random(6).toString('hex'),
      ...request,
      subscriber:
        request.subscriber === undefined
          ? undefined
          : parseSubscriber(request.subscriber, this.settings),
      createdAt: isoTime(this.env.now()),
    }
    const token = `vl_${this.env.random(32).toString('hex')}`
    this.#byHash.put(hash('sha256', token), info)
    await this.store.commit()
    return { ...info, token }
  }

  async list(): Promise<TokenInfo[]> {
    const tokens: TokenInfo[] = []
    for await (const [, info] of this.#byHash.scan()) tokens.push(info)
    return tokens.sort((one, other) => one.createdAt.localeCompare(other.createdAt))
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    return topics({
      tokens: (await this.list()).filter(({ subscriber }) => subscriber === address),
    })
  }

  erasePerson(address: string): Promise<number> {
    return deleteWhere(this.#byHash, (_, { subscriber }) => subscriber === address)
  }

  async revoke(id: string): Promise<TokenInfo> {
    for await (const [key, info] of this.#byHash.scan()) {
      if (info.id !== id) continue
      this.#byHash.delete(key)
      await this.store.commit()
      return info
    }
    throw new VouchlineError('not-found', `no token has the id ${quote(id)}; list them to see ids`)
  }
}
