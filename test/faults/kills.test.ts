import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createRequest } from '../../certs/request.js'
import { generateKeys, parseKeys } from '../../node/setup/keys.js'
import { authority } from '../support/nodes.js'
import { ProcessNode } from './support.js'

const KILLS = Number(process.env.KILLS ?? 8)
const IMPORTED = 700

type Check = () => Promise<unknown>

/** Each makes its nth change. What it gives, once that is acknowledged, fails if it was lost. */
function writers(node: ProcessNode, ca): Record<string, (n: number) => Promise<Check>> {
  const get = (path: string) => node.api('GET', path)
  const caller = (n: number) => `+1303${2_000_000 + n}`
  const statusWith = async (token: string) =>
    (await node.http('GET', '/v1/me', undefined, { token })).status
  const newToken = () => node.api('POST', '/v1/tokens', { role: 'proxy' })
  return {
    async entry(n) {
      const owner = `lists${n}@b.example`
      await node.list(owner, 'block', caller(n))
      await node.list(owner, 'block', '+1900*')
      await node.api('DELETE', `/v1/lists/${owner}/block/+1900*`)
      return async () => expect(await node.entries(owner, 'block')).toEqual([caller(n)])
    },
    async import(n) {
      const owner = `imports${n}@b.example`
      const numbers = Array.from({ length: IMPORTED }, (_, line) => caller(line))
      await node.api('POST', `/v1/lists/${owner}/block`, numbers.join('\n'), { type: 'text/plain' })
      return async () => expect(await node.entries(owner, 'block')).toEqual(numbers)
    },
    async rule(n) {
      const path = `/v1/rules/rules${n}@b.example/r`
      await node.api('PUT', path, { on: 'inbound', when: 'true', then: 'reject' })
      return async () =>
        expect((await node.check({ from: caller(n), to: `rules${n}@b.example` })).action).toBe(
          'reject',
        )
    },
    async report(n) {
      const from = `+1415${2_000_000 + n}`
      const id = await node.report({ from })
      return async () => expect(await get(`/v1/reviews/${id}`)).toMatchObject({ caller: from })
    },
    async token() {
      const { token } = await newToken()
      return async () => expect(await statusWith(token)).toBe(200)
    },
    async revokedToken() {
      const { id, token } = await newToken()
      await node.api('DELETE', `/v1/tokens/${id}`)
      return async () => expect([401, 429]).toContain(await statusWith(token))
    },
    async policy(n) {
      const path = `/v1/policies/policies${n}@b.example`
      await node.api('PUT', path, { withheld: 'reject' })
      return async () => expect((await get(path)).policy).toEqual({ withheld: 'reject' })
    },
    async revokedMember(n) {
      const { peerId, signing } = parseKeys(generateKeys())
      const domain = `m${n}.example`
      await ca.issue(await createRequest({ domain, numbers: [], peerId }, signing), {
        class: 'open',
      })
      const revocation = await ca.revoke({ domain })
      await node.publishCrl(revocation)
      return async () =>
        expect((await get('/v1/status')).crl.number).toBeGreaterThanOrEqual(revocation.crl.number)
    },
  }
}

test(`${KILLS} kills during writes lose nothing that was acknowledged`, {
  timeout: KILLS * 30_000,
}, async () => {
  const ca = await authority()
  const node = await (await new ProcessNode().init()).start()
  await node.join(ca)
  const kinds = Object.entries(writers(node, ca))
  const all: Check[] = []
  const counts: Record<string, number> = {}
  let serial = 0

  for (let kill = 0; kill < KILLS; kill++) {
    const checks: Check[] = []
    const unheard = new Set(kinds.map(([kind]) => kind))
    // Each kind in turn is acknowledged at the very moment of a kill, where a late write would show.
    const [lastKind] = kinds[kill % kinds.length]
    let isKilled = false
    await Promise.all(
      kinds.map(async ([kind, write]) => {
        while (!isKilled) {
          try {
            checks.push(await write(++serial))
          } catch (error) {
            if (isKilled) return
            throw error
          }
          counts[kind] = (counts[kind] ?? 0) + 1
          unheard.delete(kind)
          if (kind === lastKind && unheard.size === 0) {
            isKilled = true
            await node.stop('SIGKILL')
          }
        }
      }),
    )
    await node.start()
    expect(await node.readiness()).toBe(200)
    for (const check of checks) await check()
    all.push(...checks)
  }

  for (const check of all) await check()
  expect(existsSync(join(node.dir, 'store', 'DROPPED'))).toBe(false)
  expect(node.log).not.toMatch(/"level":50/)
  if (process.env.KILLS) console.log('acknowledged and found again:', counts)
})
