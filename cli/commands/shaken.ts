import type { Command } from 'commander'
import type { PinStatus, ShakenStatus } from '../../node/shaken/status.js'
import { type CommonOptions, folderCommand, withFile, withNode } from '../input.js'
import { print, table, warn } from '../output.js'

const PINS = '/v1/shaken/pins'
const MOST_FILE_BYTES = 512 * 1024

export function shaken(program: Command): void {
  const group = program.command('shaken').description('manage STIR/SHAKEN certificates')

  folderCommand(group, 'pin', "keep a signer's certificate chain, so that its URL needs no fetch")
    .argument('<url>', 'the x5u, as in the info of an Identity header')
    .argument('<file>', "the signer's certificate and its CAs, as PEM or DER")
    .action(async (written: string, file: string, options: CommonOptions) => {
      // Read here too, so that a bad URL is not blamed on the file.
      const { parseX5u } = await import('../../node/shaken/urls.js')
      const query = { url: parseX5u(written) }
      const type = 'application/pem-certificate-chain'
      const pin = await withNode(options.dir, (node) =>
        withFile(file, MOST_FILE_BYTES, (body) =>
          node.request<PinStatus>('PUT', PINS, { query, body, type }),
        ),
      )
      warn(...pin.warnings)
      print(options, pin, ({ url, signer, expiresAt }) => [
        `Pinned ${url} to the certificate of ${signer}, valid until ${day(expiresAt)}`,
      ])
    })

  folderCommand(group, 'unpin', 'forget a pinned chain')
    .argument('<url>', 'from "shaken list"')
    .action((url: string, options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const gone = await node.request<{ url: string }>('DELETE', PINS, { query: { url } })
        print(options, gone, () => [`${gone.url} is no longer pinned`])
      }),
    )

  folderCommand(group, 'list', 'list the roots, CRLs, pins and signing certificate').action(
    (options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const status = await node.request<ShakenStatus>('GET', '/v1/shaken')
        const ofPins = status.pins.flatMap((pin) => pin.warnings.map((w) => `${pin.url}: ${w}`))
        warn(...status.warnings, ...ofPins)
        print(options, status, describe)
      }),
  )
}

function describe({ fetch, signing, certificates, crls, pins }: ShakenStatus): string[] {
  const rows = [
    ...certificates.map(({ root, file, expiresAt, subject }) => [
      root ? 'root' : 'certificate',
      file,
      day(expiresAt),
      subject,
    ]),
    ...crls.map(({ file, nextUpdate, issuer }) => ['crl', file, day(nextUpdate), issuer]),
    ...pins.map(({ trusted, url, expiresAt, signer }) => [
      trusted ? 'pin' : 'untrusted pin',
      url,
      day(expiresAt),
      signer,
    ]),
    ...(signing ? [['signing', signing.x5u, day(signing.expiresAt), signing.signer]] : []),
  ]
  const hasRoot = certificates.some(({ root }) => root)
  return [
    ...(rows.length > 0 ? table([['KIND', 'WHERE', 'UNTIL', 'WHOSE'], ...rows]) : []),
    ...(hasRoot ? [] : ['No root is trusted; put the roots into shaken-roots/']),
    `Fetching is ${fetch ? 'on' : 'off'}`,
  ]
}

function day(time: string | undefined): string | undefined {
  return time?.slice(0, 10)
}
