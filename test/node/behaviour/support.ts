import { loneNode } from '../../support/nodes.js'

export const TALK = { type: 'ended', duration: 95, endedBy: 'caller' }
export const HANG_UP = { type: 'ended', duration: 4, endedBy: 'callee' }
export const WRONG = { type: 'failed', status: 404 }

export const outsider = (n: number) => `+1415${2_000_000 + n * 37}`

/** A real node on a clock that moves only when told, and a proxy that tells it how calls end. */
export async function exchange(settings = {}) {
  const clock = { nowMs: Date.now() }
  const node = await loneNode({ settings, options: { now: () => clock.nowMs } })
  let calls = 0
  const wait = (seconds: number) => {
    clock.nowMs += seconds * 1000
  }
  /** Scattered, so that no two make a sequence. */
  const subscriber = (n: number) => node.number((n * 3571) % 10_000)
  /** In this process, for the hundreds of calls that make a history. */
  async function call(request, ending?, direction = 'inbound') {
    const { screener, callReader, feedback } = node.services
    const callId = `call-${++calls}-here`
    const verdict = await screener.screen(callReader.fromRequest({ callId, ...request }, direction))
    if (ending && ['allow', 'label'].includes(verdict.action))
      await feedback.noteEvent({ callId, ...ending })
    return { ...verdict, callId }
  }
  /** One caller to one subscriber after another. Gives the verdicts. */
  async function round(from: string, count: number, ending, { gap = 20, first = 0, ...rest } = {}) {
    const verdicts = []
    for (let n = first; n < first + count; n++) {
      wait(gap)
      verdicts.push(await call({ from, to: subscriber(n), ...rest }, ending?.(n)))
    }
    return verdicts
  }
  return { node, wait, subscriber, call, round }
}

export const pointsOf = (verdict, check: string) =>
  verdict.reasons.find((reason) => reason.check === check)?.points ?? 0
export const isStopped = ({ action }) => !['allow', 'label'].includes(action)
export const robotic = (n: number) => (n % 4 === 3 ? WRONG : HANG_UP)
