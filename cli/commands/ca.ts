import { join } from 'node:path'
import type { Command } from 'commander'
import type { PublishedCrl } from '../../certs/authority.js'
import type { IssuedCertificate } from '../../certs/register.js'
import { NOTICE_MS } from '../../node/federation/notice.js'
import { VouchlineError } from '../../protocol/errors.js'
import { type CommonOptions, folderCommand, wholeNumber } from '../input.js'
import { fields, print, table, warn } from '../output.js'
import { caIssue } from './ca-issue.js'
import {
  askNewPassphrase,
  type CaOptions,
  caPassphrase,
  givenPassphrase,
  openCa,
  signing,
} from './ca-passphrase.js'

type TargetOptions = CommonOptions & { serial?: string }

const authorities = (): Promise<typeof import('../../certs/authority.js')> =>
  import('../../certs/authority.js')

export function ca(program: Command): void {
  const group = program.command('ca').description("run a federation's certificate authority")
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description, "the CA's")
  const targeting = (name: string, description: string): Command =>
    command(name, description)
      .argument('[domain]', 'every certificate of this domain')
      .option('--serial <hex>', 'the one certificate with this serial number')

  signing(command('init', 'make a new CA'))
    .requiredOption('--name <name>', "the federation's name")
    .option('--encrypt', 'ask for a passphrase for its key; with none given, the key has none')
    .action(async (options: CaOptions & { name: string; encrypt?: boolean }) => {
      const ask = options.encrypt ? () => askNewPassphrase('--passphrase-file') : undefined
      const passphrase = (await givenPassphrase(options.passphraseFile)) ?? ask
      const { createAuthority } = await authorities()
      const { name, fingerprint } = await createAuthority({ ...options, passphrase })
      print(options, { name, fingerprint }, () => [
        `Made the CA of ${name} in ${options.dir}`,
        ...fields([
          ['fingerprint', fingerprint],
          ['key', passphrase ? 'encrypted' : 'not encrypted'],
        ]),
        'Keep this folder offline and backed up: whoever holds it decides who is a member.',
      ])
    })

  caIssue(group)
  caPassphrase(group)

  command('list', 'list the certificates that this CA issued').action(
    async (options: CommonOptions) => {
      const certificates = await (await openCa(options)).list()
      print(options, { certificates }, () =>
        table([
          ['SERIAL', 'DOMAIN', 'CLASS', 'EXPIRES', 'STATUS', 'NUMBERS'],
          ...certificates.map((each) => [
            each.serial,
            each.domain,
            each.class,
            each.expiresAt.slice(0, 10),
            each.status,
            each.numbers.join(','),
          ]),
        ]),
      )
      const latest = new Map(
        certificates.filter(({ status }) => status === 'valid').map((each) => [each.peerId, each]),
      )
      for (const { domain, serial, expiresAt } of latest.values()) {
        const isDue = Date.parse(expiresAt) - Date.now() < NOTICE_MS.certificate
        if (isDue)
          warn(
            `the certificate of ${domain} expires on ${expiresAt.slice(0, 10)} (serial ${serial})`,
          )
      }
    },
  )

  targeting('show', 'show certificates in full').action(
    async (domain: string | undefined, options: TargetOptions) => {
      const { selectCertificates } = await import('../../certs/register.js')
      const certificates = selectCertificates(
        await (await openCa(options)).list(),
        targetOf(domain, options),
      )
      print(options, { certificates }, () =>
        certificates.flatMap((each) => [`${each.domain}: ${each.status}`, ...describe(each)]),
      )
    },
  )

  signing(targeting('revoke', 'revoke certificates, and rewrite crl.pem')).action(
    async (domain: string | undefined, options: TargetOptions) => {
      const { revoked, crl } = await (await openCa(options)).revoke(targetOf(domain, options))
      print(options, { revoked, crl: summary(crl, options) }, () => [
        ...revoked.map((each) => `Revoked ${each.serial} of ${each.domain}`),
        ...announce(crl, options),
      ])
    },
  )

  signing(command('crl', 'sign crl.pem again before it falls due'))
    .option('--days <number>', 'until the next list is due (default: 90)', wholeNumber)
    .action(async (options: CommonOptions & { days?: number }) => {
      const crl = await (await openCa(options)).refreshCrl(options)
      print(options, summary(crl, options), () => announce(crl, options))
    })
}

function targetOf(
  domain: string | undefined,
  { serial }: TargetOptions,
): { domain: string } | { serial: string } {
  if (domain !== undefined && serial === undefined) return { domain }
  if (serial !== undefined && domain === undefined) return { serial }
  throw new VouchlineError('invalid-input', 'name either a domain or a --serial')
}

function describe(certificate: IssuedCertificate): string[] {
  return fields([
    ['serial', certificate.serial],
    ['class', certificate.class],
    ['roles', certificate.roles.join(', ')],
    ['numbers', certificate.numbers.join(', ')],
    ['peer id', certificate.peerId],
    ['issued', certificate.issuedAt],
    ['expires', certificate.expiresAt],
    ['revoked', certificate.revokedAt],
  ])
}

function summary({ number, nextUpdate }: PublishedCrl, { dir }: CommonOptions): object {
  return { number, nextUpdate, path: join(dir, 'crl.pem') }
}

function announce({ number, nextUpdate }: PublishedCrl, { dir }: CommonOptions): string[] {
  return [
    `Wrote ${join(dir, 'crl.pem')}: list ${number}, next due ${nextUpdate.slice(0, 10)}`,
    'It takes effect once any member runs "vouchline crl publish" with it.',
  ]
}
