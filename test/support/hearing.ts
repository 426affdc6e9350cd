// Works out what was said in received audio, by comparing it with the package's prompts.
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { ROOT } from './command.js'

export const { WaveFile } = createRequire(import.meta.url)('wavefile')
export const FRAME = 160
const ALIKE = 0.7

const prompts = new Map<string, Int16Array>()

export function prompt(name: string) {
  if (!prompts.has(name)) {
    const wav = new WaveFile(readFileSync(join(ROOT, 'prompts', `${name}.wav`)))
    prompts.set(name, wav.getSamples(true, Int16Array))
  }
  return prompts.get(name) as Int16Array
}

export function wavOf(samples: ArrayLike<number>) {
  const wav = new WaveFile()
  wav.fromScratch(1, 8000, '16', samples)
  return Buffer.from(wav.toBuffer())
}

export function tone(hertz: number, seconds: number) {
  return Int16Array.from(
    { length: seconds * 8000 },
    (_, at) => 8000 * Math.sin((Math.PI * hertz * at) / 4000),
  )
}

/** Whether a tone makes up most of the last fifth of a second. */
export function endsInTone(audio: Int16Array, hertz: number) {
  let [sine, cosine, energy] = [0, 0, 0]
  for (const [at, sample] of audio.subarray(-1600).entries()) {
    sine += sample * Math.sin((Math.PI * hertz * at) / 4000)
    cosine += sample * Math.cos((Math.PI * hertz * at) / 4000)
    energy += sample * sample
  }
  return (sine ** 2 + cosine ** 2) / 800 > 0.8 * energy && energy > 1e8
}

/** Where a sound fits best, if it fits at all. A prompt always begins with a packet. */
export function find(audio: Int16Array, sound: Int16Array, from = 0, lastStart = Infinity) {
  let best: { start: number; end: number; likeness: number } | undefined
  const first = Math.max(0, Math.ceil(from / FRAME) * FRAME)
  for (
    let start = first;
    start <= Math.min(lastStart, audio.length - sound.length);
    start += FRAME
  ) {
    let [shared, heard, wanted] = [0, 0, 0]
    for (let at = 0; at < sound.length; at += 3) {
      shared += audio[start + at] * sound[at]
      heard += audio[start + at] ** 2
      wanted += sound[at] ** 2
    }
    const likeness = shared / Math.sqrt(heard * wanted)
    if (likeness > (best?.likeness ?? ALIKE)) best = { start, end: start + sound.length, likeness }
  }
  return best
}

/** The sum that was asked after `from`, once both of its digits have been heard. */
export function sumIn(audio: Int16Array, from = 0) {
  const plus = find(audio, prompt('plus'), from)
  if (!plus) return undefined
  const digitFrom = (earliest: number, latest: number) =>
    [1, 2, 3, 4, 5, 6, 7, 8, 9]
      .flatMap((digit) => {
        const match = find(audio, prompt(`${digit}`), earliest, latest)
        return match ? [{ digit, ...match }] : []
      })
      .sort((a, b) => b.likeness - a.likeness)[0]
  const second = digitFrom(plus.end, plus.end + 4000)
  const first = second && digitFrom(plus.start - 9000, plus.start)
  return first && { sum: first.digit + second.digit, end: second.end }
}
