import type { VNode } from 'preact'
import type { Overview } from '../../../node/http/routes/overview.js'
import type { Action } from '../../../protocol/verdict.js'
import { withQuery } from '../../api.js'
import { useLoad } from '../../loading.js'
import { Tabs } from '../../parts/forms.js'
import { Card, Page } from '../../parts/layout.js'
import { Empty, Notice, Warnings, WhenLoaded } from '../../parts/states.js'
import { linkTo, type Params, setParams } from '../../place.js'
import type { PageProps } from '../../session.js'
import { ACTIONS, count, party, STOPPING } from '../../words.js'
import { Attention } from './attention.js'
import { Chart } from './chart.js'

const PERIODS = { '1h': 'Hour', '24h': 'Day', '7d': 'Week', '30d': 'Month' }
const REFRESH_MS = 10_000

export function OverviewPage({ params }: PageProps): VNode {
  const { period = '24h' } = params
  const loaded = useLoad<Overview>(withQuery('/v1/overview', { period, wait: false }), REFRESH_MS)
  return (
    <Page
      title="Overview"
      tools={
        <Tabs
          label="Period"
          options={PERIODS}
          value={period}
          onChange={(period) => setParams({ period })}
        />
      }
    >
      <WhenLoaded from={loaded}>
        {(overview) => {
          const filter = { time: period, direction: 'inbound' }
          const { callers, sources, monitored, keepDays, partial } = overview
          const isCut = period.endsWith('d') && Number.parseInt(period, 10) > keepDays
          return (
            <>
              <Warnings
                of={partial && ['the node is still indexing, so older calls are not counted yet']}
              />
              {monitored > 0 && (
                <Notice tone="warning">
                  <span>
                    {count(monitored, 'call')} counted here as stopped did ring, because of{' '}
                    <a href={linkTo('policies')}>monitor mode</a>.
                  </span>
                </Notice>
              )}
              <Figures overview={overview} filter={filter} />
              <div class="columns">
                <Card
                  title="Inbound calls by verdict"
                  hint={isCut && `The log keeps ${count(keepDays, 'day')}.`}
                >
                  {callers.length === 0 ? (
                    <Empty title="No calls in this period">
                      They appear as soon as your proxy asks the node about them. See
                      docs/proxies.md.
                    </Empty>
                  ) : (
                    <Chart overview={overview} />
                  )}
                </Card>
                <Attention />
              </div>
              <div class="columns even">
                <Card title="Top callers">
                  <Ranking rows={callers} link={(from) => ({ ...filter, from })} />
                  {callers.length === 0 && <Empty title="No callers in this period" />}
                </Card>
                <Card title="Top sources">
                  <Ranking rows={sources} link={(source) => ({ ...filter, source })} />
                  {sources.length === 0 && (
                    <Empty title="No sources in this period">
                      Your proxy names the trunk of each call in the Vouchline-Source header.
                    </Empty>
                  )}
                </Card>
              </div>
            </>
          )
        }}
      </WhenLoaded>
    </Page>
  )
}

function Figures({ overview, filter }: { overview: Overview; filter: Params }): VNode {
  const sum = (actions: Action[]): number =>
    actions.flatMap((action) => overview.series[action]).reduce((total, calls) => total + calls, 0)
  const all = sum(ACTIONS)
  const figure = (title: string, tone: Action, actions: Action[]): VNode => (
    <a class={`card figure ${tone}`} href={linkTo('calls', { ...filter, action: actions.join() })}>
      <span>{title}</span>
      <strong>{sum(actions).toLocaleString()}</strong>
      <small>
        {(sum(actions) / (all || 1)).toLocaleString([], {
          style: 'percent',
          maximumFractionDigits: 1,
        })}
      </small>
    </a>
  )
  return (
    <div class="figures">
      <a class="card figure" href={linkTo('calls', filter)}>
        <span>Inbound calls</span>
        <strong>{all.toLocaleString()}</strong>
        <small>and {overview.outbound.toLocaleString()} outbound</small>
      </a>
      {figure('Allowed', 'allow', ['allow'])}
      {figure('Labelled', 'label', ['label'])}
      {figure('Stopped', 'reject', STOPPING)}
    </div>
  )
}

function Ranking({ rows, link }: { rows: Overview['callers']; link(name: string): Params }): VNode {
  const share = (calls: number): { width: string } => ({
    width: `${(100 * calls) / (rows[0]?.calls ?? 1)}%`,
  })
  return (
    <ol class="ranking">
      {rows.map(({ name, calls, stopped }) => (
        <li key={name}>
          <a href={linkTo('calls', link(name))}>
            <bdi>{party(name)}</bdi>
          </a>
          <span class="track">
            <span class="bar reject" style={share(stopped)} />
            <span class="bar" style={share(calls - stopped)} />
          </span>
          <span>{calls.toLocaleString()}</span>
          <small>{stopped > 0 && `${stopped.toLocaleString()} stopped`}</small>
        </li>
      ))}
    </ol>
  )
}
