import { createInterface } from 'node:readline'
import { Writable } from 'node:stream'
import type { Command } from 'commander'
import type { Authority } from '../../certs/authority.js'
import { VouchlineError } from '../../protocol/errors.js'
import { decodeText } from '../../protocol/text.js'
import { type CommonOptions, folderCommand, withFile } from '../input.js'
import { print } from '../output.js'

const VARIABLE = 'VOUCHLINE_CA_PASSPHRASE'
const MOST_FILE_BYTES = 8192

export interface CaOptions extends CommonOptions {
  passphraseFile?: string | undefined
}

/** A command that needs the CA's key. */
export function signing(command: Command): Command {
  return command.option(
    '--passphrase-file <file>',
    `holds the key's passphrase (default: $${VARIABLE}, or else a prompt)`,
  )
}

/** The passphrase is asked for only once the key is needed, and only if it has one. */
export async function openCa({ dir, passphraseFile }: CaOptions): Promise<Authority> {
  const { openAuthority } = await import('../../certs/authority.js')
  const passphrase = async (): Promise<string> =>
    (await givenPassphrase(passphraseFile)) ??
    ask("Passphrase of the CA's key: ", `pass --passphrase-file, or set ${VARIABLE}`)
  return openAuthority({ dir, passphrase })
}

export async function givenPassphrase(file: string | undefined): Promise<string | undefined> {
  return file === undefined ? process.env[VARIABLE] || undefined : firstLine(file)
}

export async function askNewPassphrase(flag: string): Promise<string> {
  const passphrase = await ask('New passphrase: ', `pass ${flag}`)
  if (passphrase === (await ask('The same again: ', `pass ${flag}`))) return passphrase
  throw new VouchlineError('invalid-input', 'the two passphrases differ; nothing was changed')
}

export function caPassphrase(group: Command): void {
  const description = "set, change or remove the passphrase of the CA's key"
  signing(folderCommand(group, 'passphrase', description, "the CA's"))
    .option('--new-passphrase-file <file>', 'holds the new one (default: a prompt)')
    .option('--remove', 'keep the key unencrypted')
    .action(async (options: CaOptions & { newPassphraseFile?: string; remove?: boolean }) => {
      const { newPassphraseFile: file, remove } = options
      if (remove && file !== undefined) {
        throw new VouchlineError('invalid-input', 'pass either --remove or a new passphrase')
      }
      const fresh = (): Promise<string> =>
        file === undefined ? askNewPassphrase('--new-passphrase-file') : firstLine(file)
      await (await openCa(options)).setPassphrase(remove ? undefined : fresh)
      print(options, { encrypted: !remove }, () => [
        remove
          ? "The CA's key now has no passphrase"
          : "The CA's key has its new passphrase. Earlier copies of ca.key are as they were.",
      ])
    })
}

function firstLine(file: string): Promise<string> {
  return withFile(file, MOST_FILE_BYTES, async (bytes) => {
    const [line] = decodeText(bytes).text.split('\n')
    if (line) return line
    throw new VouchlineError('invalid-input', 'its first line is empty; put the passphrase there')
  })
}

async function ask(question: string, cure: string): Promise<string> {
  if (!process.stdin.isTTY) {
    const why = `a passphrase is needed, and there is no terminal to ask at; ${cure}`
    throw new VouchlineError('invalid-input', why)
  }
  // The line editor echoes to its output, so it gets one that shows nothing.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() })
  const lines = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 })
  process.stderr.write(question)
  try {
    for await (const line of lines) return line
    throw new VouchlineError('invalid-input', 'no passphrase was given; nothing was changed')
  } finally {
    lines.close()
    process.stderr.write('\n')
  }
}
