import { DIGIT_PROMPTS, type Prompts } from '../../stages/audio-prompts.js'
import { SAMPLE_RATE } from '../../stages/audio-wav.js'
import { FRAME_MS, FRAME_SAMPLES } from '../media/rtp.js'

/** Yields one frame for each 20 ms, and so runs at whatever pace it is drawn from. */
export type Performance<T = void> = Generator<Int16Array, T, void>

/** A whole number from 0 up to, and without, `limit`. */
export type Draw = (limit: number) => number

export const SILENCE = new Int16Array(FRAME_SAMPLES)
const NOISE_SHARE = 0.18

export function frames(timeMs: number): number {
  return Math.round(timeMs / FRAME_MS)
}

/** Stops early, and gives true, once `until` holds. */
export function* say(samples: Int16Array, until?: () => boolean): Performance<boolean> {
  for (let start = 0; start < samples.length; start += FRAME_SAMPLES) {
    if (until?.()) return true
    const frame = samples.subarray(start, start + FRAME_SAMPLES)
    yield frame.length === FRAME_SAMPLES
      ? frame
      : Int16Array.from(SILENCE, (_, at) => frame[at] ?? 0)
  }
  return until?.() ?? false
}

export function* pause(timeMs: number, until?: () => boolean): Performance<boolean> {
  for (let left = frames(timeMs); left > 0; left--) {
    if (until?.()) return true
    yield SILENCE
  }
  return until?.() ?? false
}

/** 425 Hz, the call progress tone of most networks (ITU-T E.180). Its period fits 40 ms. */
const TONE = Int16Array.from(
  { length: SAMPLE_RATE },
  (_, at) => 4000 * Math.sin((2 * Math.PI * 425 * at) / SAMPLE_RATE),
)

export function* ringing(): Performance {
  for (;;) {
    yield* say(TONE)
    yield* pause(3000)
  }
}

export function* busy(): Performance {
  for (let count = 0; count < 3; count++) {
    yield* say(TONE.subarray(0, SAMPLE_RATE / 2))
    yield* pause(500)
  }
}

/**
 * Says the words at uneven times, over hiss and a murmur of digits played backwards, so that no
 * two sums sound the same and no silence marks where a word begins (Johansen et al., §5.5).
 */
export function* sayOverNoise(words: Int16Array[], prompts: Prompts, draw: Draw): Performance {
  let hiss = draw(2 ** 24) + 1
  let murmur: Int16Array = SILENCE
  let murmurAt = 0
  const loudness = Math.min(...words.map(rootMeanSquare))
  function* noisy(clean: Performance<boolean>): Performance {
    for (const frame of clean) {
      yield frame.map((sample) => {
        if (murmurAt === 0) {
          murmur = prompts[DIGIT_PROMPTS[draw(DIGIT_PROMPTS.length)] ?? '1']
          murmurAt = murmur.length
        }
        hiss = (Math.imul(hiss, 1664525) + 1013904223) | 0
        const noise = (murmur[--murmurAt] ?? 0) + (hiss / 2 ** 31) * loudness
        return Math.max(-32767, Math.min(32767, sample + NOISE_SHARE * noise))
      })
    }
  }
  for (const word of words) {
    yield* noisy(pause(160 + draw(200)))
    yield* noisy(say(word))
  }
  yield* noisy(pause(200))
}

function rootMeanSquare(samples: Int16Array): number {
  let energy = 0
  for (const sample of samples) energy += sample * sample
  return Math.sqrt(energy / samples.length)
}
