import type { VNode } from 'preact'
import type { ConsentPage } from '../../node/http/routes/stages.js'
import type { ConsentView } from '../../node/stages/consents.js'
import { path, request } from '../api.js'
import { usePages, useTask } from '../loading.js'
import { Do, Tabs } from '../parts/forms.js'
import { Page, Pill, Table, Time } from '../parts/layout.js'
import { Empty, Pager, Result, WhenLoaded } from '../parts/states.js'
import { linkTo, setParams } from '../place.js'
import type { PageProps } from '../session.js'
import { party } from '../words.js'

const STATES = { pending: 'Waiting', approved: 'Approved', refused: 'Refused' }
const REFRESH_MS = 15_000

export function Consents({ me, params: { state = 'pending' } }: PageProps): VNode {
  const url = path`/v1/consents/${me.subscriber ?? 'domain'}`
  const pages = usePages<ConsentPage>(url, { state, limit: 50 }, 'before', REFRESH_MS)
  const task = useTask(pages.reload)
  const answer =
    ({ id, caller }: ConsentView, state?: string) =>
    async (): Promise<string> => {
      await request(state ? 'PUT' : 'DELETE', url + path`/${id}`, state && { state })
      return `${party(caller)}: ${state ?? 'the answer is forgotten'}`
    }
  return (
    <Page
      title="Consent requests"
      hint={`Doubtful callers who wait for ${me.subscriber ? 'your' : "their callee's"} word. Once approved, they get through when they call again.`}
    >
      <Tabs
        label="State"
        options={STATES}
        value={state}
        onChange={(state) => setParams({ state })}
      />
      <Result of={task} />
      <WhenLoaded from={pages}>
        {({ requests }) => (
          <div class="card">
            {requests.length === 0 ? (
              <Empty title={state === 'pending' ? 'Nobody is waiting' : `Nobody is ${state}`}>
                {!me.subscriber &&
                  'Callers are asked to wait only where consent is among the stages. See docs/stages.md.'}
              </Empty>
            ) : (
              <Table
                rows={requests}
                keyOf={({ id }) => id}
                columns={{
                  Caller: ({ id, caller, verified }) => (
                    <>
                      <a href={linkTo('calls', { search: id })}>{party(caller)}</a>{' '}
                      {verified && <Pill tone="allow">Verified</Pill>}
                    </>
                  ),
                  ...(!me.subscriber && { Callee: ({ callee }: ConsentView) => callee }),
                  Score: ({ score }) => score,
                  Tries: ({ tries }) => tries,
                  'Last try': ({ lastTriedAt }) => <Time at={lastTriedAt} />,
                }}
                tools={(each) =>
                  each.state === 'pending' ? (
                    <>
                      <Do task={task} tone="primary" work={answer(each, 'approved')}>
                        Approve
                      </Do>
                      <Do task={task} tone="danger" work={answer(each, 'refused')}>
                        Refuse
                      </Do>
                    </>
                  ) : (
                    <Do task={task} tone="quiet" work={answer(each)}>
                      Forget
                    </Do>
                  )
                }
              />
            )}
          </div>
        )}
      </WhenLoaded>
      <Pager of={pages} />
    </Page>
  )
}
