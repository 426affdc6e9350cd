import { FRAME_SAMPLES } from '../media/rtp.js'
import { VoiceBand } from './voice-band.js'

/** How far, in frames, a packet's timestamp may stray from its arrival before it is disbelieved. */
const MOST_EARLY = 25
const MOST_LATE = 50
/** A shorter gap is packet loss, and a longer one a phone that sends nothing while it is quiet. */
const LONGEST_LOSS = 8
const MOST_KEYS = 32

/** What the caller has sent, frame by frame, beside what they were played. Only loudness is kept. */
export class Ear {
  /** Keys that have not been acted on. */
  readonly keys: string[] = []
  readonly #played: number[] = []
  readonly #energy: number[] = []
  readonly #samples: number[] = []
  readonly #heardBand = new VoiceBand()
  readonly #playedBand = new VoiceBand()
  #anchor: { ssrc: number; timestamp: number; position: number } | undefined
  #keyPath: string | undefined

  /** The number of frames played so far. */
  get now(): number {
    return this.#played.length
  }

  notePlayed(frame: Int16Array): void {
    this.#played.push(this.#playedBand.energyOf(frame, 0, FRAME_SAMPLES) / FRAME_SAMPLES)
  }

  /** Some phones send each key both ways, so only the way of the first one is heard. */
  press(key: string, path: 'event' | 'info'): void {
    this.#keyPath ??= path
    if (path === this.#keyPath && this.keys.length < MOST_KEYS) this.keys.push(key)
  }

  /** Audio is placed by its timestamp, so that jitter neither stretches nor squeezes it. */
  hear(samples: Int16Array, { ssrc, timestamp }: { ssrc: number; timestamp: number }): void {
    const anchor = this.#anchor
    let position =
      anchor?.ssrc === ssrc ? anchor.position + ((timestamp - anchor.timestamp) | 0) : NaN
    const lead = position / FRAME_SAMPLES - this.now
    if (!(position >= 0 && lead <= MOST_EARLY && lead >= -MOST_LATE)) {
      position = this.now * FRAME_SAMPLES
      this.#anchor = { ssrc, timestamp, position }
    }
    for (let start = 0; start < samples.length; ) {
      const frame = Math.floor((position + start) / FRAME_SAMPLES)
      const end = Math.min(samples.length, (frame + 1) * FRAME_SAMPLES - position)
      this.#energy[frame] =
        (this.#energy[frame] ?? 0) + this.#heardBand.energyOf(samples, start, end)
      this.#samples[frame] = (this.#samples[frame] ?? 0) + end - start
      start = end
    }
  }

  /** The mean power of each frame from `from` until now. */
  heardSince(from: number): number[] {
    const powers: number[] = []
    let lastHeard = -Infinity
    for (let frame = from; frame < this.now; frame++) {
      const samples = this.#samples[frame]
      if (samples) lastHeard = frame
      const inGap = frame - lastHeard <= LONGEST_LOSS ? (powers.at(-1) ?? 0) : 0
      powers.push(samples ? (this.#energy[frame] ?? 0) / samples : inGap)
    }
    return powers
  }

  playedSince(from: number): number[] {
    return this.#played.slice(from)
  }
}
