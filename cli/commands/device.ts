import { createPublicKey } from 'node:crypto'
import type { Command } from 'commander'
import type { DeviceCard } from '../../node/identity/issued-cards.js'
import { VouchlineError } from '../../protocol/errors.js'
import {
  type CommonOptions,
  folderCommand,
  path,
  wholeNumber,
  withNode,
  withPem,
} from '../input.js'
import { print, table } from '../output.js'

interface Options extends CommonOptions {
  owner: string
}

function publicJwk(text: string): object {
  try {
    const key = text.includes('-----')
      ? createPublicKey(text.replace(/^[ \t]+|(?<![ \t])[ \t]+$|^\n/gm, ''))
      : createPublicKey({ key: JSON.parse(text), format: 'jwk' })
    if (key.asymmetricKeyDetails?.namedCurve === 'prime256v1') return key.export({ format: 'jwk' })
  } catch {
    // The message below fits a file that cannot be read as well as a key of another kind.
  }
  throw new VouchlineError(
    'invalid-input',
    "it holds no P-256 key; pass the device's public key as PEM or JWK",
  )
}

export function device(program: Command): void {
  const group = program.command('device').description('issue scorecards that are bound to a device')
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description).requiredOption(
      '--owner <subscriber>',
      'whose device it is',
    )

  command('bind', 'print a card that only the holder of a key can use')
    .argument('<key>', "a file with the device's public P-256 key, as PEM or JWK")
    .option('--name <text>', 'what the device is')
    .option('--hours <number>', 'how long the card is valid, up to 168 (default: 24)', wholeNumber)
    .action((file: string, options: Options & { name?: string; hours?: number }) =>
      withNode(options.dir, async (node) => {
        const body = {
          jwk: await withPem(file, async (text) => publicJwk(text)),
          name: options.name,
          hours: options.hours,
        }
        const card = await node.request<{ scorecard: string }>(
          'POST',
          path`/v1/devices/${options.owner}`,
          { body },
        )
        print(options, card, () => [card.scorecard])
      }),
    )

  command('list', "list a subscriber's valid cards, and who vouches for them").action(
    (options: Options) =>
      withNode(options.dir, async (node) => {
        const found = await node.request<{ devices: DeviceCard[] }>(
          'GET',
          path`/v1/devices/${options.owner}`,
        )
        print(options, found, ({ devices }) =>
          table([
            ['CARD', 'NAME', 'EXPIRES', 'ASSESSED BY'],
            ...devices.map(({ id, name, expiresAt, assessedBy }) => [
              id,
              name,
              expiresAt,
              assessedBy.map(({ domain, until }) => `${domain} until ${until}`).join(', ') ||
                undefined,
            ]),
          ]),
        )
      }),
  )
}
