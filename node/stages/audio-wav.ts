import { createRequire } from 'node:module'
import { setImmediate as nextTurn } from 'node:timers/promises'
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
export async function readWav(bytes: Buffer): Promise<Int16Array> {
  // Loaded late, since most commands read no prompt.
  const wavefile: typeof import('wavefile') = createRequire(import.meta.url)('wavefile')
  const wav = new wavefile.WaveFile()
  let samples: Float32Array
  try {
    wav.fromBuffer(bytes)
    samples = mixDown(wav)
  } catch (cause) {
    if (cause instanceof VouchlineError) throw cause
    throw new VouchlineError('invalid-input', `it is not a WAV file; ${CURE}`, { cause })
  }
  if (!samples.some((sample) => Math.abs(sample) >= QUIETEST_PEAK))
    throw new VouchlineError('invalid-input', 'it holds no sound; record it again')
  const ratio = (wav.fmt as Format).sampleRate / SAMPLE_RATE
  const narrow = ratio === 1 ? samples : await resample(samples, ratio)
  return new Int16Array(narrow.map((sample) => Math.max(-32767, Math.min(32767, sample))))
}

// wavefile can do the next two as well, but would hold up screening for 0.2 s per second of sound.

/** On the scale of 16 bits. */
function mixDown(wav: WaveFile): Float32Array {
  const { audioFormat, subformat, numChannels, sampleRate } = wav.fmt as Format
  const format = audioFormat === FORMATS.extensible ? subformat[0] : audioFormat
  if (format === FORMATS.alaw) wav.fromALaw()
  else if (format === FORMATS.mulaw) wav.fromMuLaw()
  else if (format !== FORMATS.pcm && format !== FORMATS.float)
    throw new VouchlineError('invalid-input', `its sound is in format ${format}, not PCM; ${CURE}`)
  if (sampleRate < SAMPLE_RATE || numChannels < 1)
    throw new VouchlineError('invalid-input', `its sample rate is ${sampleRate} Hz; ${CURE}`)

  const { buffer, byteOffset, length } = (wav.data as { samples: Uint8Array }).samples
  const view = new DataView(buffer, byteOffset, length)
  const width = Math.ceil((wav.fmt as Format).bitsPerSample / 8)
  const isLittle = wav.container !== 'RIFX'
  const read = (at: number): number => {
    if (format === FORMATS.float)
      return 32767 * (width === 4 ? view.getFloat32(at, isLittle) : view.getFloat64(at, isLittle))
    if (width === 1) return 256 * (view.getUint8(at) - 128)
    return view.getInt16(isLittle ? at + width - 2 : at, isLittle)
  }
  const count = Math.floor(length / width / numChannels)
  if (count > LONGEST_SECONDS * sampleRate)
    throw new VouchlineError('too-large', `it is over ${LONGEST_SECONDS} s long; shorten it`)
  return new Float32Array(count).map((_, index) => {
    let sum = 0
    for (let channel = 0; channel < numChannels; channel++)
      sum += read((index * numChannels + channel) * width)
    return sum / numChannels
  })
}

/** Through a Hann-windowed sinc that cuts at 3.6 kHz, with breaks for other work. */
async function resample(samples: Float32Array, ratio: number): Promise<Float32Array> {
  const narrow = new Float32Array(Math.floor(samples.length / ratio))
  const [reach, cutoff] = [12 * ratio, 0.9 / ratio]
  for (let index = 0; index < narrow.length; index++) {
    if (index % 500 === 0) await nextTurn()
    const centre = index * ratio
    let sum = 0
    for (let at = Math.max(0, Math.ceil(centre - reach)); at <= centre + reach; at++) {
      const turn = Math.PI * (at - centre)
      const sinc = turn === 0 ? cutoff : Math.sin(turn * cutoff) / turn
      sum += (samples[at] ?? 0) * sinc * (0.5 + 0.5 * Math.cos(turn / reach))
    }
    narrow[index] = sum
  }
  return narrow
}
