import { readdir, readFile, stat } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { codeOf, located, quote, VouchlineError } from '../../protocol/errors.js'
import { readWav } from './audio-wav.js'

export const DIGIT_PROMPTS = ['1', '2', '3', '4', '5', '6', '7', '8', '9'] as const
export const PROMPT_NAMES = [
  ...(['greeting', 'code', 'sum', 'plus', 'wrong', 'question'] as const),
  ...(['passed', 'goodbye', 'unreachable'] as const),
  ...DIGIT_PROMPTS,
] as const
export type PromptName = (typeof PROMPT_NAMES)[number]

/** Samples at 8 kHz. */
export type Prompts = Readonly<Record<PromptName, Int16Array>>

export interface PromptSet {
  prompts: Prompts
  /** The operator's own files. */
  own: Partial<Record<PromptName, string>>
}

const MOST_FILE_BYTES = 8 * 1024 * 1024

let shipped: Promise<Prompts> | undefined

/** The package's prompts, with those in `folder` in their place. */
export async function loadPrompts(folder: string | undefined): Promise<PromptSet> {
  shipped ??= loadShipped()
  const prompts = { ...(await shipped) }
  const own = folder === undefined ? {} : await findOwn(folder)
  for (const name of PROMPT_NAMES) {
    const path = own[name]
    if (path) prompts[name] = await readPrompt(path)
  }
  return { prompts, own }
}

async function loadShipped(): Promise<Prompts> {
  const root = dirname(createRequire(import.meta.url).resolve('vouchline/package.json'))
  const read = async (name: PromptName): Promise<[PromptName, Int16Array]> => [
    name,
    await readPrompt(join(root, 'prompts', `${name}.wav`)),
  ]
  return Object.fromEntries(await Promise.all(PROMPT_NAMES.map(read))) as Prompts
}

async function findOwn(folder: string): Promise<PromptSet['own']> {
  const refuse = (why: string): VouchlineError =>
    new VouchlineError('invalid-settings', `challenge.prompts: ${why}`)
  const files = await readdir(folder).catch((error) => {
    throw refuse(`${folder} cannot be read as a folder (${codeOf(error)}); name one that exists`)
  })
  const own: PromptSet['own'] = {}
  for (const file of files) {
    // Such as the ._greeting.wav that macOS leaves.
    if (file.startsWith('.')) continue
    const [, stem = '', ending] = /^(.*?)(\.wav)?$/s.exec(file.toLowerCase()) ?? []
    const name = PROMPT_NAMES.find((each) => each === stem)
    if (name && ending) own[name] = join(folder, file)
    else if (ending) {
      const names = PROMPT_NAMES.map((each) => `${each}.wav`).join(', ')
      throw refuse(`${quote(file)} in ${folder} replaces no prompt; name it one of ${names}`)
    }
  }
  // A greeting.mp3 alone would be passed over in silence.
  for (const file of files) {
    const name = PROMPT_NAMES.find((each) => each === file.toLowerCase().split('.')[0])
    if (name && !own[name])
      throw refuse(`${quote(file)} in ${folder} is not read; save it as ${name}.wav`)
  }
  return own
}

async function readPrompt(path: string): Promise<Int16Array> {
  try {
    if ((await stat(path)).size > MOST_FILE_BYTES)
      throw new VouchlineError('too-large', 'it is over 8 MiB; shorten it, or save it at 8 kHz')
    return await readWav(await readFile(path))
  } catch (error) {
    if (error instanceof VouchlineError) throw located(path, error)
    const why = `it cannot be read (${codeOf(error)}); put a readable WAV file there`
    throw new VouchlineError('invalid-input', `${path}: ${why}`, { cause: error })
  }
}
