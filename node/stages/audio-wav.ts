import { setImmediate as nextTurn } from 'node:timers/promises'
import alawmulaw from 'alawmulaw'
import { VouchlineError } from '../../protocol/errors.js'

export const SAMPLE_RATE = 8000
const LONGEST_SECONDS = 20
const QUIETEST_PEAK = 100
const FORMATS = { pcm: 1, float: 3, alaw: 6, mulaw: 7, extensible: 0xfffe } as const
const CURE = 'convert it, for instance with "sox IN -r 8000 -c 1 -b 16 OUT.wav"'

interface Sound {
  format: number
  channels: number
  sampleRate: number
  /** Of one sample, in bytes. */
  width: number
  isLittle: boolean
  data: DataView
}

/** Reads a recording as people save it, and gives one channel at the telephone's rate. */
export async function readWav(bytes: Buffer): Promise<Int16Array> {
  const sound = soundIn(bytes)
  const samples = mixDown(sound)
  if (!samples.some((sample) => Math.abs(sample) >= QUIETEST_PEAK))
    throw new VouchlineError('invalid-input', 'it holds no sound; record it again')
  const ratio = sound.sampleRate / SAMPLE_RATE
  const narrow = ratio === 1 ? samples : await resample(samples, ratio)
  return new Int16Array(narrow.map((sample) => Math.max(-32767, Math.min(32767, sample))))
}

/**
 * Reads the two chunks that matter, and passes over the rest. The wavefile package believes the
 * counts in cues and tags, so that one wrong byte there can hold it for minutes.
 */
function soundIn(bytes: Buffer): Sound {
  const nameAt = (at: number): string => bytes.toString('latin1', at, at + 4)
  const isLittle = nameAt(0) !== 'RIFX'
  const chunk = (name: string): DataView | undefined => {
    for (let at = 12; at + 8 <= bytes.length; ) {
      const stated = isLittle ? bytes.readUInt32LE(at + 4) : bytes.readUInt32BE(at + 4)
      // A recorder that writes to a pipe cannot go back to fill in the size.
      const size = Math.min(stated, bytes.length - at - 8)
      if (nameAt(at) === name) return new DataView(bytes.buffer, bytes.byteOffset + at + 8, size)
      at += 8 + size + (size % 2)
    }
    return undefined
  }
  const isWav = ['RIFF', 'RIFX', 'RF64'].includes(nameAt(0)) && nameAt(8) === 'WAVE'
  const [head, data] = isWav ? [chunk('fmt '), chunk('data')] : []
  if (!head || !data || head.byteLength < 16) throw unfit('it is not a WAV file')
  const word = (at: number): number => head.getUint16(at, isLittle)
  const isExtended = word(0) === FORMATS.extensible && head.byteLength >= 28
  return {
    format: isExtended ? head.getUint32(24, isLittle) : word(0),
    channels: word(2),
    sampleRate: head.getUint32(4, isLittle),
    width: Math.ceil(word(14) / 8),
    isLittle,
    data,
  }
}

/** Gives the sample at an offset, on the scale of 16 bits. */
function sampleReader({ format, width, isLittle, data }: Sound): (at: number) => number {
  if (format === FORMATS.alaw || format === FORMATS.mulaw) {
    const { decodeSample } = format === FORMATS.alaw ? alawmulaw.alaw : alawmulaw.mulaw
    if (width === 1) return (at) => decodeSample(data.getUint8(at))
  } else if (format === FORMATS.float) {
    if (width === 4) return (at) => 32767 * data.getFloat32(at, isLittle)
    if (width === 8) return (at) => 32767 * data.getFloat64(at, isLittle)
  } else if (format === FORMATS.pcm) {
    if (width === 1) return (at) => 256 * (data.getUint8(at) - 128)
    if (width > 1) return (at) => data.getInt16(isLittle ? at + width - 2 : at, isLittle)
  } else throw unfit(`its sound is in format ${format}, not PCM`)
  throw unfit(`its samples have ${8 * width} bits`)
}

function mixDown(sound: Sound): Float32Array {
  const { channels, sampleRate, width, data } = sound
  const read = sampleReader(sound)
  if (channels < 1) throw unfit('it has no channel')
  if (sampleRate < SAMPLE_RATE) throw unfit(`its sample rate is ${sampleRate} Hz`)
  const count = Math.floor(data.byteLength / width / channels)
  if (count > LONGEST_SECONDS * sampleRate)
    throw new VouchlineError('too-large', `it is over ${LONGEST_SECONDS} s long; shorten it`)
  return new Float32Array(count).map((_, index) => {
    let sum = 0
    for (let channel = 0; channel < channels; channel++)
      sum += read((index * channels + channel) * width)
    return sum / channels
  })
}

function unfit(why: string): VouchlineError {
  return new VouchlineError('invalid-input', `${why}; ${CURE}`)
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
