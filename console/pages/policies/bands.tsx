import type { VNode } from 'preact'
import type { BandAction, Bands } from '../../../node/policy/bands.js'
import type { Action } from '../../../protocol/verdict.js'
import { Field } from '../../parts/forms.js'
import { ACTIONS, OUTCOMES } from '../../words.js'

const BANDED = ACTIONS.slice(1) as BandAction[]
const END = 101

export function BandsPicture({ bands }: { bands: Bands }): VNode {
  const starts = ACTIONS.map((action): [Action, number] => [
    action,
    action === 'allow' ? 0 : (bands[action] ?? END),
  ])
    .filter(([, from]) => from < END)
    .sort((one, other) => one[1] - other[1])
  const spans = starts.map(([action, from], place) => ({
    action,
    from,
    to: starts[place + 1]?.[1] ?? END,
  }))
  return (
    <>
      <div class="bands">
        {spans.map(({ action, from, to }) => (
          <span key={action} class={`bar ${action}`} style={{ flex: `${to - from} 1 0` }} />
        ))}
      </div>
      <ul class="legend">
        {spans.map(({ action, from, to }) => (
          <li key={action} class={action}>
            {OUTCOMES[action]} <strong>{`${from}–${to - 1}`}</strong>
          </li>
        ))}
      </ul>
    </>
  )
}

export function BandsFields({
  bands,
  onChange,
}: {
  bands: Bands
  onChange(bands: Bands): void
}): VNode {
  return (
    <div class="fields">
      {BANDED.map((action) => (
        <Field
          key={action}
          label={`${OUTCOMES[action]} from`}
          type="number"
          size="narrow"
          placeholder="Never"
          value={(bands[action] ?? END) === END ? '' : String(bands[action])}
          onChange={(text) =>
            onChange({ ...bands, [action]: text === '' ? undefined : Number(text) })
          }
        />
      ))}
    </div>
  )
}
