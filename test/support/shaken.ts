import { randomUUID } from 'node:crypto'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { CompactSign } from 'jose'
import { type NodeSpec, reason, TestNode } from './nodes.js'
import type { Holder } from './shaken-pki.js'

export const X5U = 'https://certs.example/chain.pem'
export const CALLER = '+13035550142'
export const CALLEE = '+12025550000'

export const tn = (number: string) => ({ tn: number.slice(1) })
export const dest = (...numbers: string[]) => ({ tn: numbers.map((each) => each.slice(1)) })

/** An Identity header, signed by jose so that it owes nothing to the code under test. */
export async function identity(
  signer: Pick<Holder, 'key'>,
  { x5u = X5U, ppt = 'shaken', nowMs = Date.now(), header = {}, ...claims } = {},
) {
  const payload = {
    ...(ppt === 'shaken' && { attest: 'A', origid: randomUUID() }),
    dest: dest(CALLEE),
    iat: Math.floor(nowMs / 1000),
    orig: tn(CALLER),
    ...claims,
  }
  const token = await new CompactSign(Buffer.from(JSON.stringify(payload)))
    .setProtectedHeader({ alg: 'ES256', ppt, typ: 'passport', x5u, ...header })
    .sign(signer.key)
  return `${token};info=<${x5u}>;alg=ES256;ppt=${ppt}`
}

export function install(node: { dir: string }, name: string, content: string | Buffer) {
  mkdirSync(join(node.dir, 'shaken-roots'), { recursive: true })
  writeFileSync(join(node.dir, 'shaken-roots', name), content)
}

export function pin(node: TestNode, chain: string | Buffer, url = X5U) {
  return node.api('PUT', `/v1/shaken/pins?url=${encodeURIComponent(url)}`, chain)
}

/** A running node that trusts a root, and has the leaf's chain pinned if there is one. */
export async function trusting(
  { root, leaf }: { root: Pick<Holder, 'pem'>; leaf?: Pick<Holder, 'chain'> },
  spec: NodeSpec = {},
) {
  const node = await new TestNode(spec).init()
  install(node, 'root.pem', root.pem)
  await node.start()
  if (leaf) await pin(node, leaf.chain)
  return node
}

/** The verdict on a call with these Identity headers, and beside it the `shaken` reason. */
export async function present(node: TestNode, Identity: string | string[], call = {}) {
  const verdict = await node.screen({ from: CALLER, headers: { Identity }, ...call })
  return { ...verdict, ...reason(verdict, 'shaken') }
}

/** A stopped node whose settings have it sign with this certificate. */
export async function signingNode(leaf: Holder, signing = {}, spec: NodeSpec = {}) {
  const files = { key: 'shaken.key', certificate: 'shaken.pem', x5u: X5U }
  const settings = { shaken: { signing: { ...files, ...signing } } }
  const home = { domain: 'a.example', numbers: ['+1303555'] }
  const node = await new TestNode({ ...home, settings, ...spec }).init()
  writeFileSync(join(node.dir, files.key), leaf.key.export({ type: 'sec1', format: 'pem' }))
  writeFileSync(join(node.dir, files.certificate), leaf.chain)
  return node
}
