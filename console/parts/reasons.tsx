import type { VNode } from 'preact'
import type { Reason } from '../../protocol/verdict.js'
import { sentence } from '../words.js'

export function byWeight(reasons: readonly Reason[]): Reason[] {
  return reasons.toSorted((one, other) => Math.abs(other.points) - Math.abs(one.points))
}

/** Bars on one scale for all calls: to the left for the caller, to the right against. */
export function Reasons({ reasons }: { reasons: readonly Reason[] }): VNode {
  if (reasons.length === 0) return <p class="hint">No check had anything to say about this call.</p>
  return (
    <div class="reasons">
      <div class="scale" aria-hidden="true">
        <span>Wanted</span>
        <span>Spam</span>
      </div>
      <ul aria-label="Reasons">
        {byWeight(reasons).map(({ check, points, detail }) => (
          <li key={check + detail} class={['allow', '', 'reject'][Math.sign(points) + 1]}>
            <span class="track">
              <span class="bar" style={{ width: `${Math.min(100, Math.abs(points)) / 2}%` }} />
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
