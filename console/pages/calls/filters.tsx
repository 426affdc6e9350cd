import type { VNode } from 'preact'
import { Field, Search, Select } from '../../parts/forms.js'
import { type Params, setParams } from '../../place.js'
import type { PageProps } from '../../session.js'
import { OUTCOMES, party, STOPPING } from '../../words.js'

const VERDICTS = { '': 'Any', [STOPPING.join()]: 'Did not ring', ...OUTCOMES }
const TIMES = {
  '': 'Any',
  '1h': 'Last hour',
  '24h': 'Last 24 hours',
  '7d': 'Last 7 days',
  '30d': 'Last 30 days',
  range: 'Between…',
}
const DIRECTIONS = { '': 'Both', inbound: 'Inbound', outbound: 'Outbound' }
/** Exact filters, which links set. */
const CHIPS = { from: 'Caller', to: 'Callee', subscriber: 'Subscriber', source: 'Source' }

/** A time field holds the browser's local time. */
function moment(local: string | undefined): string | undefined {
  const timeMs = Date.parse(local ?? '')
  return Number.isNaN(timeMs) ? undefined : new Date(timeMs).toISOString()
}

export function queryOf(params: Params): Params {
  const { search, action, direction, from, to, subscriber, source, time, start, end } = params
  const span = time === 'range' ? { since: moment(start), until: moment(end) } : { since: time }
  return { search, action, direction, from, to, subscriber, source, ...span }
}

export function CallFilters({ me, params }: PageProps): VNode {
  const bound = (name: string): { value: string | undefined; onChange(value: string): void } => ({
    value: params[name],
    onChange: (value) => setParams({ [name]: value }),
  })
  const chips = Object.entries(CHIPS).filter(([name]) => params[name])
  return (
    <search class="fields filters">
      <Search
        label="Search"
        placeholder={me.subscriber ? 'Part of a number' : 'Part of a number or source'}
        {...bound('search')}
      />
      <Select label="Verdict" size="narrow" options={VERDICTS} {...bound('action')} />
      <Select label="Time" size="narrow" options={TIMES} {...bound('time')} />
      <Select label="Direction" size="narrow" options={DIRECTIONS} {...bound('direction')} />
      {params.time === 'range' && (
        <div class="fields full">
          <Field label="From" type="datetime-local" {...bound('start')} />
          <Field label="Until" type="datetime-local" {...bound('end')} />
        </div>
      )}
      {chips.length > 0 && (
        <div class="tools full">
          {chips.map(([name, label]) => (
            <button
              key={name}
              type="button"
              class="chip"
              title="Drop this filter"
              onClick={() => setParams({ [name]: undefined })}
            >
              {label}: <bdi>{party(params[name] ?? '')}</bdi> ×
            </button>
          ))}
        </div>
      )}
    </search>
  )
}
