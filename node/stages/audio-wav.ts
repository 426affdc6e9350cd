import { createRequire } from 'node:module'
import type { WaveFile } from 'wavefile'
import { VouchlineError } from '../../protocol/errors.js'

export const SAMPLE_RATE = 8000
const LONGEST_SECONDS = 20
const QUIETEST_PEAK = 100
const FORMATS = { pcm: 1, float: 3, alaw: 6, mulaw: 7, extensible: 0xfffe } as const
const CURE = 'convert it, for instance with "sox IN -r 8000 -c 1 -b 16 OUT.wav"'

interface Format {
  audioFormat: number
  numChannels: number
  sampleRate: number
  bitsPerSample: number
  subformat: number[]
}

/** Reads a recording as people save it, and gives one channel at the telephone's rate. */
export function readWav(bytes: Buffer): Int16Array {
  // Loaded late, since most commands read no prompt.
  const wavefile: typeof import('wavefile') = createRequire(import.meta.url)('wavefile')
  const wav = new wavefile.WaveFile()
  let samples: Float64Array
  try {
    wav.fromBuffer(bytes)
    samples = mixDown(wav)
  } catch (cause) {
    if (cause instanceof VouchlineError) throw cause
    throw new VouchlineError('invalid-input', `it is not a WAV file; ${CURE}`, { cause })
  }
  if (!samples.some((sample) => Math.abs(sample) >= QUIETEST_PEAK))
    throw new VouchlineError('invalid-input', 'it holds no sound; record it again')
  const { sampleRate } = wav.fmt as Format
  if (sampleRate !== SAMPLE_RATE) {
    wav.fromScratch(1, sampleRate, '64', samples)
    wav.toSampleRate(SAMPLE_RATE)
    samples = wav.getSamples()
  }
  return new Int16Array(samples.map((sample) => Math.max(-32767, Math.min(32767, sample))))
}

/** On the scale of 16 bits. */
function mixDown(wav: WaveFile): Float64Array {
  const { audioFormat, subformat, numChannels, sampleRate, bitsPerSample } = wav.fmt as Format
  const format = audioFormat === FORMATS.extensible ? subformat[0] : audioFormat
  if (format === FORMATS.alaw) wav.fromALaw()
  else if (format === FORMATS.mulaw) wav.fromMuLaw()
  else if (format !== FORMATS.pcm && audioFormat !== FORMATS.float)
    throw new VouchlineError('invalid-input', `its sound is in format ${format}, not PCM; ${CURE}`)
  if (sampleRate < SAMPLE_RATE || numChannels < 1)
    throw new VouchlineError('invalid-input', `its sample rate is ${sampleRate} Hz; ${CURE}`)

  const all = wav.getSamples(true)
  const mixed = new Float64Array(Math.floor(all.length / numChannels))
  if (mixed.length > LONGEST_SECONDS * sampleRate)
    throw new VouchlineError('too-large', `it is over ${LONGEST_SECONDS} s long; shorten it`)
  const isPcm = format === FORMATS.pcm
  const zero = isPcm && bitsPerSample === 8 ? 128 : 0
  const scale = isPcm ? 2 ** (16 - bitsPerSample) : format === FORMATS.float ? 32767 : 1
  for (let index = 0; index < mixed.length; index++) {
    let sum = 0
    for (let channel = 0; channel < numChannels; channel++)
      sum += (all[index * numChannels + channel] ?? 0) - zero
    mixed[index] = (sum * scale) / numChannels
  }
  return mixed
}
