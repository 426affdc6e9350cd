/** Second-order Butterworth sections at 8 kHz: a high pass at 250 Hz, a low pass at 1500 Hz. */
const BAND = [section('high', 250), section('low', 1500)] as const

/** Most of a voice's power is in this band, and little of hum's, rumble's or hiss's. */
export class VoiceBand {
  readonly #filter = new Float64Array(4)

  energyOf(samples: Int16Array, start: number, end: number): number {
    const [high, low] = BAND
    let [h1 = 0, h2 = 0, l1 = 0, l2 = 0] = this.#filter
    let energy = 0
    for (let index = start; index < end; index++) {
      const input = samples[index] ?? 0
      const middle = high.b0 * input + h1
      h1 = high.b1 * input - high.a1 * middle + h2
      h2 = high.b0 * input - high.a2 * middle
      const output = low.b0 * middle + l1
      l1 = low.b1 * middle - low.a1 * output + l2
      l2 = low.b0 * middle - low.a2 * output
      energy += output * output
    }
    // Left to decay in silence, the state would turn denormal, and slow.
    this.#filter.set(energy < 1e-6 ? [0, 0, 0, 0] : [h1, h2, l1, l2])
    return energy
  }
}

function section(pass: 'high' | 'low', hertz: number): Record<'b0' | 'b1' | 'a1' | 'a2', number> {
  const k = Math.tan((Math.PI * hertz) / 8000)
  const scale = 1 / (1 + Math.SQRT2 * k + k * k)
  const b0 = pass === 'low' ? k * k * scale : scale
  const [a1, a2] = [2 * (k * k - 1) * scale, (1 - Math.SQRT2 * k + k * k) * scale]
  return { b0, b1: pass === 'low' ? 2 * b0 : -2 * b0, a1, a2 }
}
