import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { LoggedCall } from '../../../node/history/call-view.js'
import type { CallPage } from '../../../node/http/routes/calls.js'
import { path } from '../../api.js'
import { useLoad, usePages } from '../../loading.js'
import { Check } from '../../parts/forms.js'
import { Page } from '../../parts/layout.js'
import { Empty, Notice, Pager, WhenLoaded } from '../../parts/states.js'
import type { PageProps } from '../../session.js'
import { isCallId } from '../../words.js'
import { CallFilters, queryOf } from './filters.js'
import { CallRow } from './row.js'

const LIVE_MS = 2000
const PAGE_SIZE = 50

export function Calls(props: PageProps): VNode {
  const [isLive, setLive] = useState(true)
  const { search = '' } = props.params
  return (
    <Page
      title="Calls"
      hint="Open a call to see why it got its verdict, and to put it right."
      tools={
        <Check checked={isLive} onChange={setLive}>
          Live
        </Check>
      }
    >
      <CallFilters {...props} />
      {isCallId(search) ? (
        <OneCall {...props} id={search} />
      ) : (
        <Found key={JSON.stringify(props.params)} {...props} isLive={isLive} />
      )}
    </Page>
  )
}

function OneCall({ id, me }: PageProps & { id: string }): VNode {
  return (
    <WhenLoaded from={useLoad<LoggedCall>(path`/v1/calls/${id}`)}>
      {(call) => (
        <ul class="card calls">
          <CallRow call={call} me={me} isOpen onToggle={() => undefined} />
        </ul>
      )}
    </WhenLoaded>
  )
}

function Found({ me, params, isLive }: PageProps & { isLive: boolean }): VNode {
  // Rows must not move under a button that is about to be pressed.
  const [held, setHeld] = useState<{ id: string; calls: LoggedCall[] }>()
  const query = queryOf(params)
  const everyMs = isLive ? LIVE_MS : undefined
  const pages = usePages<CallPage>(
    '/v1/calls',
    { ...query, limit: PAGE_SIZE, wait: false },
    'before',
    everyMs,
  )
  const turning = {
    ...pages,
    back: () => [setHeld(undefined), pages.back()],
    forward: (next: string) => [setHeld(undefined), pages.forward(next)],
  }
  return (
    <WhenLoaded from={pages}>
      {({ calls: latest, partial }) => {
        const calls = held?.calls ?? latest
        const toggle = (id: string): void => setHeld(held?.id === id ? undefined : { id, calls })
        return (
          <>
            {latest[0]?.id !== calls[0]?.id && (
              <button
                type="button"
                class="primary newer"
                onClick={() => [setHeld(undefined), scrollTo(0, 0)]}
              >
                Show new calls
              </button>
            )}
            {partial && (
              <Notice tone="warning">
                The node is still indexing, so older calls may be missing.
              </Notice>
            )}
            <div class="card calls">
              {calls.length === 0 ? (
                <NoCalls isFiltered={Object.values(query).some(Boolean)} isOwn={!!me.subscriber} />
              ) : (
                <ul aria-label="Calls">
                  {calls.map((call) => (
                    <CallRow
                      key={call.id}
                      {...{ call, me }}
                      isOpen={call.id === held?.id}
                      onToggle={() => toggle(call.id)}
                    />
                  ))}
                </ul>
              )}
            </div>
            <Pager of={turning} />
          </>
        )
      }}
    </WhenLoaded>
  )
}

function NoCalls({ isFiltered, isOwn }: { isFiltered: boolean; isOwn: boolean }): VNode {
  if (isFiltered) {
    return (
      <Empty title="No call matches">
        Try fewer digits or a longer time, or <a href="#/calls">show all calls</a>.
      </Empty>
    )
  }
  return (
    <Empty title="No calls yet">
      {isOwn
        ? 'Your calls of the last days will appear here.'
        : 'Calls appear here as soon as your proxy asks the node about them. See docs/proxies.md.'}
    </Empty>
  )
}
