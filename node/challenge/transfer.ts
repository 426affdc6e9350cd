import type { Leg } from './leg.js'
import type { Agent } from './sip/agent.js'

const FIRST_RESPONSE_MS = 4000
const LONGEST_RINGING_MS = 180_000

/** `refused`: the caller placed no call. `failed`: it did, and reached nobody. */
export type TransferResult = 'done' | 'refused' | 'failed'

/** Asks the caller's side to call the callee itself (RFC 3515). Gives a way to stop waiting. */
export function transfer(
  agent: Agent,
  caller: Leg,
  uri: string,
  onResult: (result: TransferResult) => void,
): () => void {
  let timer = setTimeout(() => settle('refused'), FIRST_RESPONSE_MS)
  let state: 'asked' | 'accepted' | 'over' = 'asked'
  function stop(): void {
    state = 'over'
    clearTimeout(timer)
  }
  function settle(result: TransferResult): void {
    if (state === 'over') return
    stop()
    onResult(result)
  }
  function accept(): void {
    if (state !== 'asked') return
    state = 'accepted'
    clearTimeout(timer)
    timer = setTimeout(() => settle('failed'), LONGEST_RINGING_MS)
  }
  // A NOTIFY may overtake the 202.
  caller.onNotify = ({ body }) => {
    const status = Number(/^SIP\/2\.0 (\d{3})/.exec(body.toString('latin1', 0, 16))?.[1])
    accept()
    if (status >= 200) settle(status < 300 ? 'done' : 'failed')
  }
  const contact = agent.contactFor(caller.dialog.hop)
  caller.dialog.send(
    'REFER',
    {
      headers: [
        ['Contact', contact],
        ['Refer-To', `<${uri}>`],
      ],
    },
    (response) => {
      if (!response || response.status >= 300) settle('refused')
      else if (response.status >= 200) accept()
    },
  )
  return stop
}
