import { once } from 'node:events'
import { createServer } from 'node:https'
import { expect, onTestFinished, test } from 'vitest'
import { x509 } from '../../../certs/x509.js'
import { httpsDownload } from '../../../node/shaken/download.js'
import { certify } from '../../support/shaken-pki.js'

const root = await certify(undefined, { ca: true })
const names = new x509.SubjectAlternativeNameExtension([{ type: 'dns', value: 'certs.example' }])
const site = await certify(root, { extensions: [names] })

/** An HTTPS server on loopback. No resolver knows its name, so only `address` can lead to it. */
async function serving(answer) {
  const requests: string[] = []
  const key = site.key.export({ type: 'pkcs8', format: 'pem' })
  const server = createServer({ key, cert: site.pem }, (request, response) => {
    requests.push(request.headers.host + request.url)
    answer(response)
  })
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  const abort = new AbortController()
  const limits = { address: '127.0.0.1', mostBytes: 1000, signal: abort.signal }
  const get = (host = 'certs.example', download = httpsDownload(root.pem)) =>
    download(`https://${host}:${port}/a.pem`, limits)
  return { get, requests, port, abort }
}

test("it connects to the given address, under the URL's name", async () => {
  const { get, requests, port } = await serving((response) => response.end('chain'))
  expect(Buffer.from(await get()).toString()).toBe('chain')
  expect(requests).toEqual([`certs.example:${port}/a.pem`])
})

test('a TLS certificate for another name, or from an unknown CA, is refused', async () => {
  const { get, requests } = await serving((response) => response.end('chain'))
  await expect(get('other.example')).rejects.toMatchObject({ code: 'ERR_TLS_CERT_ALTNAME_INVALID' })
  await expect(get('certs.example', httpsDownload())).rejects.toThrow('unable to verify')
  expect(requests).toEqual([])
})

test('a redirect is not followed', async () => {
  const { get, requests } = await serving((r) => r.writeHead(302, { location: '/b.pem' }).end())
  await expect(get()).rejects.toThrow('its server answered 302')
  expect(requests).toHaveLength(1)
})

test('a body is cut off at the limit, without waiting for its end', async () => {
  const { get } = await serving((response) => response.write('x'.repeat(1001)))
  await expect(get()).rejects.toThrow('over 1000 bytes')
})

test('a body that breaks off is no result', async () => {
  const { get } = await serving((response) => response.write('x', () => response.destroy()))
  await expect(get()).rejects.toMatchObject({ code: 'ECONNRESET' })
})

test('the signal ends a download that hangs', async () => {
  const { get, abort } = await serving((response) => response.write('x', () => abort.abort()))
  await expect(get()).rejects.toThrow(/aborted/)
})
