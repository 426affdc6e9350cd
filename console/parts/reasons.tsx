import type { VNode } from 'preact'
import type { Action, Reason } from '../../protocol/verdict.js'
import { sentence } from '../words.js'

/** The points that fill half a track, unless a reason has more. */
const LEAST_SCALE = 50

interface Judged {
  action: Action
  unmonitored?: Action | undefined
  ruledBy?: string | undefined
  reasons: readonly Reason[]
}

/** What settled the call comes first, and then what pulled hardest towards its verdict. */
export function inOrder({ action, unmonitored = action, ruledBy, reasons }: Judged): Reason[] {
  const ruler = ruledBy === 'own-policy' ? 'policy' : ruledBy
  const ruling = reasons.findLast(({ check }) => check === ruler)
  const pull = (reason: Reason): number => {
    if (reason === ruling) return Number.MAX_SAFE_INTEGER
    return unmonitored === 'allow' ? Math.abs(reason.points) : reason.points
  }
  return reasons.toSorted((one, other) => pull(other) - pull(one))
}

/** Bars to the left speak for the caller, and bars to the right against. */
export function Reasons({ of }: { of: Judged }): VNode {
  const reasons = inOrder(of)
  if (reasons.length === 0) return <p class="hint">No check had anything to say about this call.</p>
  const scale = Math.max(LEAST_SCALE, ...reasons.map(({ points }) => Math.abs(points)))
  return (
    <div class="reasons">
      <div class="scale" aria-hidden="true">
        <span>Wanted</span>
        <span>Spam</span>
      </div>
      <ul aria-label="Reasons">
        {reasons.map(({ check, points, detail }) => (
          <li key={check + detail} class={['allow', '', 'reject'][Math.sign(points) + 1]}>
            <span class="track">
              <span class="bar" style={{ width: `${(50 * Math.abs(points)) / scale}%` }} />
            </span>
            <span class="points">{points > 0 ? `+${points}` : `${points}`.replace('-', '−')}</span>
            <span class="why">
              <bdi>{sentence(detail)}</bdi> <code>{check}</code>
            </span>
          </li>
        ))}
      </ul>
    </div>
  )
}
