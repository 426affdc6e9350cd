import { Counter, Gauge, Registry } from 'prom-client'

export class Metrics {
  readonly registry = new Registry()
  readonly verdicts = this.#counter('verdicts_total', 'Calls screened', ['direction', 'action'])
  readonly unchecked = this.#counter('unchecked_total', 'Checks that failed or ran late', ['check'])
  readonly dropped = this.#counter('dropped_total', 'Input that was refused', ['door', 'reason'])
  readonly peerBytes = this.#counter('peer_bytes_total', 'Peer message bytes', ['direction'])

  /** Adds a figure that is read at each scrape, and left out while it is undefined. */
  gauge(name: string, help: string, read: () => number | undefined): void {
    new Gauge({
      name: `vouchline_${name}`,
      help,
      registers: [this.registry],
      collect() {
        const value = read()
        if (value === undefined) this.remove()
        else this.set(value)
      },
    })
  }

  #counter<Label extends string>(name: string, help: string, labelNames: Label[]): Counter<Label> {
    return new Counter({ name: `vouchline_${name}`, help, labelNames, registers: [this.registry] })
  }
}
