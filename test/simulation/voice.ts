// Simulated calls for the voice test, assembled from spoken digits, noise and a bad network.
import { readdirSync, readFileSync } from 'node:fs'
import wavefile from 'wavefile'
import { Ear } from '../../node/challenge/exam/ear.js'
import { examine } from '../../node/challenge/exam/exam.js'
import { decode, encode } from '../../node/challenge/media/g711.js'
import type { Prompts } from '../../node/stages/audio-prompts.js'
import { dataPath } from '../support/public-data.js'
import { seeded } from './random.js'

/**
 * The thresholds were chosen on the first set, and figures are reported on the second. Tuning is
 * made harder, by a thinner crowd and by silence after each word.
 */
export const SETS = {
  tuning: { speakers: ['george', 'jackson', 'theo'], seed: 1, crowd: 6, padSeconds: 0.4 },
  heldOut: {
    speakers: ['lucas', 'nicolas', 'yweweler'],
    seed: 8_000_001,
    crowd: 12,
    padSeconds: 0,
  },
}
export const NOISES = ['hiss', 'rumble', 'hum', 'traffic', 'knocks', 'babble'] as const
export type Noise = (typeof NOISES)[number]
type Random = ReturnType<typeof seeded>

const RATE = 8000
const FRAME = 160
const between = (random: Random, least: number, most: number) =>
  least + random.next() * (most - least)
const rms = (samples: ArrayLike<number>) =>
  Math.sqrt(Array.from(samples).reduce((sum, each) => sum + each * each, 0) / samples.length)
const gainOf = (decibels: number) => 10 ** (decibels / 20)

/** One speaker's words, each scaled to an RMS of 1. */
function wordsOf(speaker: string, padding: () => number) {
  return readdirSync(dataPath('speech'))
    .filter((name) => name.includes(`_${speaker}_`))
    .map((name) => {
      const samples = new wavefile.WaveFile(readFileSync(dataPath('speech', name))).getSamples()
      const level = rms(samples)
      return Float32Array.from(
        { length: samples.length + padding() },
        (_, at) => (samples[at] ?? 0) / level,
      )
    })
}

/** Adds words to a track, each up to 3 dB off, with up to 250 ms between them. */
function speak(
  track: Float32Array,
  at: number,
  words: Float32Array[],
  count: number,
  random: Random,
) {
  let start = Math.round(at)
  for (let said = 0; said < count && start < track.length; said++) {
    const [word, gain] = [random.pick(words), gainOf(between(random, -3, 3))]
    const length = Math.min(word.length, track.length - start)
    for (let index = 0; index < length; index++) track[start + index] += gain * word[index]
    start += word.length + random.below(0.25 * RATE)
  }
  return start
}

/** Sentences of 4 to 12 words, with up to 0.7 s more between them. */
function talkOn(track: Float32Array, at: number, words: Float32Array[], random: Random) {
  for (let start = at; start < track.length; start += random.below(0.7 * RATE))
    start = speak(track, start, words, 4 + random.below(9), random)
}

const NOISE_SECONDS = 60

/** A minute of it, with an RMS of 1. Each call starts somewhere else in it. */
function makeNoise(kind: Noise, voices: Float32Array[][], crowd: number, random: Random) {
  const track = new Float32Array(NOISE_SECONDS * RATE)
  if (kind === 'babble') {
    for (let voice = 0; voice < crowd; voice++)
      talkOn(track, random.below(RATE), random.pick(voices), random)
  } else {
    let [low, knock] = [0, 0]
    for (let at = 0; at < track.length; at++) {
      const [white, turn] = [random.next() * 2 - 1, (2 * Math.PI * at) / RATE]
      low = 0.9 * low + white
      knock = random.next() < 1 / RATE ? 30 : knock * 0.985
      if (kind === 'hiss') track[at] = white
      else if (kind === 'rumble') track[at] = low
      else if (kind === 'hum')
        track[at] = Math.sin(50 * turn) + 0.5 * Math.sin(350 * turn) + 0.2 * white
      else if (kind === 'traffic')
        track[at] = low * gainOf(4 * Math.sin(turn / 5) + 2 * Math.sin(turn / 3.1))
      else track[at] = white * (1 + knock)
    }
  }
  const level = rms(track)
  return track.map((sample) => sample / level)
}

export interface Conditions {
  noises?: readonly Noise[]
  /** Speech over noise, in dB. */
  snr?: [number, number]
  mostLoss?: number
}

export type Habit = 'takes turns' | 'talks over' | 'is silent'

/** Gives a function that runs the voice test on one new call, in simulated time. */
export function voiceCalls(
  { speakers, seed, crowd, padSeconds }: typeof SETS.tuning,
  prompts: Prompts,
) {
  const random = seeded(seed)
  const voices = speakers.map((name) => wordsOf(name, () => random.below(padSeconds * RATE)))
  const tracks = Object.fromEntries(
    NOISES.map((kind) => [kind, makeNoise(kind, voices, crowd, random)]),
  )

  return (habit: Habit, { noises = NOISES, snr = [10, 30], mostLoss = 0.1 }: Conditions = {}) => {
    const words = random.pick(voices)
    const noise = random.pick(noises)
    const noiseStart = random.below(NOISE_SECONDS * RATE)
    const speechGain = 32768 * gainOf(between(random, -36, -16))
    const noiseGain = speechGain / gainOf(between(random, ...snr))
    const loss = between(random, 0, mostLoss)
    const codec = random.pick(['PCMU', 'PCMA'] as const)
    const delay = 1 + random.below(10)
    const echoGain = random.next() < 0.2 ? gainOf(between(random, -35, -15)) : 0

    const speech = new Float32Array(40 * RATE)
    if (habit === 'talks over') talkOn(speech, random.below(RATE), words, random)
    else if (habit === 'takes turns' && random.next() < 0.3)
      speak(speech, random.below(RATE), words, 1 + random.below(2), random)

    const ear = new Ear()
    const isCode = async () => false
    const exam = examine({ tests: ['voice'], ear, prompts, draw: random.below, isCode })
    const played: Int16Array[] = []
    const inFlight: { due: number; frame: number; samples: Int16Array }[] = []
    let isLosing = false
    for (let frame = 0; ; frame++) {
      const step = exam.next()
      if (step.done) return { ...step.value, noise, seconds: frame / 50 }
      ear.notePlayed(step.value)
      played.push(step.value)
      const isQuestion =
        step.value.buffer === prompts.question.buffer && step.value.byteOffset === 0
      if (isQuestion && habit === 'takes turns') {
        const endOfQuestion = (frame + delay) * FRAME + prompts.question.length
        speak(
          speech,
          endOfQuestion + between(random, -0.2, 2) * RATE,
          words,
          1 + random.below(3),
          random,
        )
      }
      const samples = new Int16Array(FRAME)
      for (let index = 0, at = frame * FRAME; index < FRAME; index++, at++) {
        const background = tracks[noise][(noiseStart + at) % (NOISE_SECONDS * RATE)]
        const echo = echoGain * (played[frame - 2 * delay]?.[index] ?? 0)
        const sample = speechGain * (speech[at] ?? 0) + noiseGain * background + echo
        samples[index] = Math.max(-32767, Math.min(32767, sample))
      }
      // Losses come in bursts of two packets on average, and jitter reorders the rest.
      isLosing = random.next() < (isLosing ? 0.5 : (0.5 * loss) / (1 - loss))
      if (!isLosing) inFlight.push({ due: frame + random.below(3), frame, samples })
      for (const packet of inFlight.slice(-4).filter(({ due }) => due === frame)) {
        const heard = decode(codec, encode(codec, packet.samples))
        ear.hear(heard, { ssrc: 1, timestamp: packet.frame * FRAME })
      }
    }
  }
}
