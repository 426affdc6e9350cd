import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import type { ReviewPage, ReviewView } from '../../node/http/routes/reviews.js'
import { fetchFile, path, request } from '../api.js'
import { type Task, usePages, useTask } from '../loading.js'
import { Do, Field, Tabs } from '../parts/forms.js'
import { Card, Outcome, Page, Time } from '../parts/layout.js'
import { Reasons } from '../parts/reasons.js'
import { Empty, Pager, Result, WhenLoaded } from '../parts/states.js'
import { linkTo, setParams } from '../place.js'
import type { PageProps } from '../session.js'
import { ANONYMOUS, party } from '../words.js'

const STATES = { open: 'Waiting', upheld: 'Upheld', dismissed: 'Dismissed', withdrawn: 'Withdrawn' }

export function Reports({ params: { state = 'open' } }: PageProps): VNode {
  const pages = usePages<ReviewPage>('/v1/reviews', { state, limit: 20 }, 'before')
  const task = useTask(pages.reload)
  const options = { ...STATES, open: `Waiting${pages.data ? ` (${pages.data.open})` : ''}` }
  return (
    <Page
      title="Spam reports"
      hint="A report counts from the moment it is made. Dismiss one to take it back."
    >
      <Tabs
        label="State"
        options={options}
        value={state}
        onChange={(state) => setParams({ state })}
      />
      <Result of={task} />
      <WhenLoaded from={pages}>
        {({ reviews }) =>
          reviews.length === 0 ? (
            <div class="card">
              <Empty title={state === 'open' ? 'No report is waiting' : `No report is ${state}`}>
                Subscribers report a call in this console, or with their phone's spam button.
              </Empty>
            </div>
          ) : (
            reviews.map((review) => <Review key={review.id} review={review} task={task} />)
          )
        }
      </WhenLoaded>
      <Pager of={pages} />
    </Page>
  )
}

function Review({ review, task }: { review: ReviewView; task: Task }): VNode {
  const { id, caller, callee, via, state, recording } = review
  const [note, setNote] = useState('')
  const decide = (decision: string, block?: true) => async (): Promise<string> => {
    const body = { decision, block, note: note.trim() || undefined }
    const { detail } = await request<{ detail: string }>('POST', path`/v1/reviews/${id}`, body)
    return `${party(caller)}: ${detail}`
  }
  return (
    <Card
      title={party(caller)}
      hint={
        <>
          Reported by {callee} {via === '607' && 'from their phone'} ·{' '}
          <Time at={review.reportedAt} /> ·{' '}
          <a href={linkTo('calls', { from: caller })}>all their calls</a>
        </>
      }
      tools={<Outcome action={review.action} />}
    >
      <Reasons of={review} />
      {recording && <Recording id={id} />}
      {review.note && <p>Note: {review.note}</p>}
      {state === 'open' && (
        <div class="fields">
          <Field label="Note" value={note} onChange={setNote} />
          <div class="tools">
            <Do task={task} tone="primary" work={decide('uphold')}>
              Uphold
            </Do>
            {caller !== ANONYMOUS && (
              <Do task={task} tone="danger" work={decide('uphold', true)}>
                Uphold and block
              </Do>
            )}
            <Do task={task} work={decide('dismiss')}>
              Dismiss
            </Do>
          </div>
        </div>
      )}
    </Card>
  )
}

function Recording({ id }: { id: string }): VNode {
  const [url, setUrl] = useState<string>()
  const task = useTask()
  useEffect(() => () => url && URL.revokeObjectURL(url), [url])
  const load = async (): Promise<void> =>
    setUrl(URL.createObjectURL(await fetchFile(path`/v1/reports/${id}/recording`)))
  // biome-ignore lint/a11y/useMediaCaption: a caller's recording comes with no transcript
  if (url) return <audio controls autoplay src={url} />
  return (
    <div class="tools">
      <Do task={task} work={load}>
        Play the recording
      </Do>
      <Result of={task} />
    </div>
  )
}
