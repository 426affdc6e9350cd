import { access, constants, stat } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { type Command, Option } from 'commander'
import { readIfPresent, replaceFile } from '../../certs/files.js'
import { DOMAIN_CLASSES, type DomainClass } from '../../protocol/domain.js'
import { VouchlineError } from '../../protocol/errors.js'
import { ASSERTION_PROVIDER } from '../../protocol/scorecard/verifier.js'
import { type CommonOptions, folderCommand, wholeNumber, withPem } from '../input.js'
import { fields, print, warn } from '../output.js'
import { openCa, signing } from './ca-passphrase.js'

interface IssueOptions extends CommonOptions {
  class?: DomainClass
  role?: typeof ASSERTION_PROVIDER
  out?: string
  days?: number
  dryRun?: boolean
}

export function caIssue(group: Command): void {
  signing(folderCommand(group, 'issue', "certify a node's request", "the CA's"))
    .argument('<request>', "the node's request.csr")
    .addOption(new Option('--class <class>', 'what the CA attests').choices(DOMAIN_CLASSES))
    .addOption(new Option('--role <role>', 'what else it may do').choices([ASSERTION_PROVIDER]))
    .option('--out <file>', 'where to write the certificate (default: DOMAIN.pem)')
    .option('--days <number>', 'how long it is valid (default: 365)', wholeNumber)
    .option('--dry-run', 'only show what the request claims')
    .action(issue)
}

async function issue(file: string, options: IssueOptions): Promise<void> {
  const authority = await openCa(options)
  const { claims, request } = await withPem(file, async (pem) => ({
    claims: await authority.review(pem),
    request: pem,
  }))
  const earlier = (await authority.list()).filter(
    (each) => each.domain === claims.domain && each.status === 'valid',
  )
  const claimed = [
    'The request claims',
    ...fields([
      ['domain', claims.domain],
      ['numbers', claims.numbers.join(', ') || 'none'],
      ['peer id', claims.peerId],
    ]),
  ]
  if (options.dryRun) print(options, claims, () => claimed)
  else {
    if (!options.class) {
      throw new VouchlineError(
        'invalid-input',
        `pass --class, with one of ${DOMAIN_CLASSES.join(', ')}`,
      )
    }
    const out = options.out ?? `${claims.domain}.pem`
    await checkDestination(out, options.dir)
    const { pem, ...issued } = await authority.issue(request, {
      ...options,
      class: options.class,
      roles: options.role && [options.role],
    })
    await replaceFile(out, pem)
    print(options, { ...issued, path: out }, () => [
      ...claimed,
      `Wrote ${out}: serial ${issued.serial}, class ${[issued.class, ...issued.roles].join(', ')}, until ${issued.expiresAt.slice(0, 10)}`,
    ])
  }
  for (const { serial, peerId, class: was } of earlier) {
    const terms = `${peerId === claims.peerId ? 'the same' : 'other'} keys, class ${was}`
    const unless = peerId === claims.peerId ? '' : '; leave it if the domain runs several processes'
    warn(
      `${claims.domain} also holds ${serial} (${terms}), which is valid until it expires or is revoked with --serial${unless}`,
    )
  }
}

/** Finds out, before anything is issued, whether the certificate can and may be written there. */
async function checkDestination(out: string, dir: string): Promise<void> {
  await access(dirname(out), constants.W_OK)
  if ((await stat(out).catch(() => undefined))?.isFile() === false) {
    throw new VouchlineError('invalid-input', `${out} is not a plain file; choose another --out`)
  }
  const present = await readIfPresent(out)
  const isOwnRoot = resolve(out) === resolve(dir, 'ca.pem')
  if (present && (isOwnRoot || !present.startsWith('-----BEGIN CERTIFICATE-----'))) {
    throw new VouchlineError(
      'conflict',
      `${out} holds something else than an earlier certificate; choose another --out`,
    )
  }
}
