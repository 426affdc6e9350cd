import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { LoggedCall } from '../../../node/history/call-view.js'
import type { ReportReceipt } from '../../../node/reputation/opinions.js'
import type { ListedCaller } from '../../../node/screening/list-caller.js'
import { path, request } from '../../api.js'
import { type Task, useTask } from '../../loading.js'
import { FileField, fileOf } from '../../parts/files.js'
import { Check, Do, Form, Submit } from '../../parts/forms.js'
import { Notice, Result } from '../../parts/states.js'
import { linkTo } from '../../place.js'
import type { Me } from '../../session.js'
import { ANONYMOUS, OUTCOMES, ownerName, sentence } from '../../words.js'

type Done = { listed: ListedCaller } | { reported: ReportReceipt }

/** Allow, block and report, each with what came of it. */
export function Remedies({ call, me }: { call: LoggedCall; me: Me }): VNode {
  const [isForAll, setForAll] = useState(false)
  const [done, setDone] = useState<Done>()
  const task = useTask()
  const step = (work: () => Promise<Done | string>) => async (): Promise<string | undefined> => {
    setDone(undefined)
    const result = await work()
    if (typeof result === 'string') return result
    setDone(result)
    return undefined
  }
  const list = (name: 'allow' | 'block'): (() => Promise<unknown>) =>
    step(async () => {
      const body = { owner: isForAll ? 'domain' : undefined }
      return { listed: await request('POST', path`/v1/calls/${call.id}/${name}`, body) }
    })
  const report = (spam: boolean): (() => Promise<unknown>) =>
    step(async () => {
      const receipt = await request<ReportReceipt>('POST', '/v1/reports', { id: call.id, spam })
      return spam ? { reported: receipt } : receipt.detail
    })
  const undo = (url: string): (() => Promise<unknown>) =>
    step(() => request('DELETE', url).then(() => 'that is undone'))
  const isListable = call.caller !== ANONYMOUS
  const isAllowed = (call.unmonitored ?? call.action) === 'allow'

  return (
    <>
      <div class="tools">
        {isListable && (
          <>
            <Do task={task} work={list('allow')} tone={isAllowed ? undefined : 'primary'}>
              Allow caller
            </Do>
            <Do task={task} work={list('block')} tone="danger">
              Block caller
            </Do>
          </>
        )}
        <Do task={task} work={report(true)}>
          Report spam
        </Do>
        <Do task={task} work={report(false)}>
          Not spam
        </Do>
        {!me.subscriber && isListable && (
          <Check
            checked={isForAll || !!call.withheld}
            disabled={call.withheld}
            onChange={setForAll}
          >
            For the whole domain
          </Check>
        )}
      </div>
      {!isListable && <WithheldHint call={call} me={me} />}
      <Result of={task} />
      {done && 'listed' in done && <Listed {...{ me, task, undo }} listed={done.listed} />}
      {done && 'reported' in done && (
        <>
          <Notice tone="good">
            <span>Reported. {sentence(done.reported.detail)}</span>
            {done.reported.counted && (
              <Do task={task} work={undo(path`/v1/reports/${call.id}`)}>
                Undo
              </Do>
            )}
          </Notice>
          <RecordingUpload id={call.id} />
        </>
      )}
    </>
  )
}

function WithheldHint({ call, me }: { call: LoggedCall; me: Me }): VNode {
  const [tokens, policy] = me.subscriber
    ? [linkTo('addresses'), linkTo('settings')]
    : [linkTo('subscribers', { owner: call.callee }), linkTo('policies', { owner: call.callee })]
  return (
    <p class="hint">
      There is no number to put on a list. Give this caller an <a href={tokens}>address token</a>,
      or change what <a href={policy}>all withheld callers</a> get.
    </p>
  )
}

interface ListedProps {
  listed: ListedCaller
  me: Me
  task: Task
  undo(url: string): () => Promise<unknown>
}

function Listed({ listed, me, task, undo }: ListedProps): VNode {
  const { owner, list, entry, added, removedFrom, nextAction, obstacles } = listed
  const where = me.subscriber ? `your ${list} list` : `the ${list} list of ${ownerName(owner)}`
  const moved = removedFrom.length > 0 ? `, and off the ${removedFrom.join(' and ')} list` : ''
  const next = nextAction === 'allow' ? 'will ring' : `gets: ${OUTCOMES[nextAction]}`
  return (
    <Notice tone={obstacles.length > 0 ? 'warning' : 'good'}>
      <div>
        <strong>The next such call {nextAction === 'reject' ? 'will be blocked' : next}.</strong>{' '}
        {entry} is on {where}
        {moved}.{obstacles.length > 0 && ' Still in the way:'}
        {obstacles.map((obstacle) => (
          <p key={obstacle}>{sentence(obstacle)}</p>
        ))}
      </div>
      {added && removedFrom.length === 0 && (
        <Do task={task} work={undo(path`/v1/lists/${owner}/${list}/${entry}`)}>
          Undo
        </Do>
      )}
    </Notice>
  )
}

function RecordingUpload({ id }: { id: string }): VNode {
  const task = useTask()
  const send = async (form: HTMLFormElement): Promise<string> => {
    await request('PUT', path`/v1/reports/${id}/recording`, fileOf(form))
    return 'the recording is with the report, for the operator to hear'
  }
  return (
    <>
      <Form onSubmit={(_, form) => task.run(() => send(form))}>
        <FileField label="Add a recording, if you have one" accept="audio/*" />
        <Submit task={task}>Send</Submit>
      </Form>
      <Result of={task} />
    </>
  )
}
