import type { Performance } from './exam/sounds.js'
import type { Metronome } from './media/metronome.js'

/** Plays one performance at a time, in real time. */
export class Player {
  #stop: (() => void) | undefined

  constructor(
    private readonly metronome: Metronome,
    private readonly send: (frame: Int16Array) => void,
  ) {}

  /** Gives the performance's result, or undefined if it was cut short. */
  play<T>(performance: Performance<T>): Promise<T | undefined> {
    this.stop()
    return new Promise((resolve, reject) => {
      const beat = (): void => {
        try {
          const step = performance.next()
          if (!step.done) {
            this.send(step.value)
            return
          }
          resolve(step.value)
        } catch (error) {
          reject(error)
        }
        this.stop()
      }
      this.#stop = () => {
        this.metronome.remove(beat)
        resolve(undefined)
      }
      this.metronome.add(beat)
    })
  }

  stop(): void {
    this.#stop?.()
    this.#stop = undefined
  }
}
