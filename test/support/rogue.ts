import { randomBytes } from 'node:crypto'
import { expect, onTestFinished } from 'vitest'
import { readChain } from '../../certs/member-certificate.js'
import { createRequest } from '../../certs/request.js'
import { readMultiaddr } from '../../node/federation/overlay/addresses.js'
import { Transport } from '../../node/federation/overlay/transport.js'
import { itemId } from '../../node/federation/replication/item.js'
import { Metrics } from '../../node/runtime/metrics.js'
import { generateKeys, parseKeys } from '../../node/setup/keys.js'
import { RATING } from '../../protocol/rating.js'
import { lifetimeFrom, signToken } from '../../protocol/signed.js'

/** A real libp2p peer with a real certificate, which says whatever the test tells it to. */
export async function rogue(ca, domain = 'x.example') {
  const keys = parseKeys(generateKeys())
  const request = await createRequest({ domain, numbers: [], peerId: keys.peerId }, keys.signing)
  const { certificate } = readChain((await ca.issue(request, { class: 'admission' })).pem)
  const transport = await Transport.start({
    keys,
    listen: { host: '127.0.0.1', port: 0 },
    metrics: new Metrics(),
    admitWithinMs: 60_000,
    isAdmitted: () => true,
    onLink: () => undefined,
  })
  onTestFinished(() => transport.stop())
  const key = { kid: certificate.serial, privateKey: keys.signing }
  const greeting = { certificate: certificate.der.toString('base64'), boot: 'rogue' }
  const stock = new Map<string, string>()

  async function dial(node) {
    const address = readMultiaddr(node.endpoints.p2p)
    const link = await transport.dial([address], address.peerId)
    link.onMessage = ({ method, body, reply }) => {
      const items = method === 'fetch' ? body.ids.map((id) => [id, stock.get(id)]) : []
      reply({ body: { items, ids: [], ranges: [] } })
    }
    return link
  }

  async function link(node) {
    const opened = await dial(node)
    await opened.request('hello', greeting, 10_000)
    await expect.poll(() => node.connected()).toContain(domain)
    return opened
  }

  function rating(claims = {}, signer = key) {
    const times = lifetimeFrom(Date.now(), 3_600_000)
    const id = randomBytes(16).toString('base64url')
    const spam = { caller: '+13035550142', at: times.iat }
    return signToken(RATING, { ...times, iss: domain, seq: 1, id, spam, ...claims }, signer)
  }

  /** Announces ratings, and hands them over when they are fetched. */
  function offer(opened, tokens: string[]) {
    const ids = tokens.map((token) => {
      const [header, payload] = token.split('.')
      const timeMs = JSON.parse(Buffer.from(payload, 'base64url').toString()).iat * 1000
      const id = itemId({ letter: 'r' }, { timeMs, content: `${header}.${payload}` })
      stock.set(id, token)
      return id
    })
    for (let start = 0; start < ids.length; start += 1000) {
      opened.notify('news', { ids: ids.slice(start, start + 1000), crl: 0 })
    }
  }
  return { domain, key, greeting, dial, link, rating, offer }
}
