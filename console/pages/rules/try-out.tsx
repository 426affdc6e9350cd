import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { TrialRequest } from '../../../node/http/routes/rule-trials.js'
import type { TrialResult } from '../../../node/screening/rule-trial.js'
import { path, request } from '../../api.js'
import { useTask } from '../../loading.js'
import { Field, Form, Submit, Tabs, type Values } from '../../parts/forms.js'
import { Card, Outcome } from '../../parts/layout.js'
import { Reasons } from '../../parts/reasons.js'
import { Notice, Result, Warnings } from '../../parts/states.js'
import { sentence } from '../../words.js'

const KINDS = { call: 'Made-up call', id: 'Logged call', sip: 'Raw SIP' }

interface TryOutProps {
  owner: string
  name: string | undefined
  rule: NonNullable<TrialRequest['rule']>
}

export function TryOut({ owner, name, rule }: TryOutProps): VNode {
  const [kind, setKind] = useState('call')
  const [tried, setTried] = useState<{ rule: string; result: TrialResult }>()
  const task = useTask()
  const subscriber = owner === 'domain' ? undefined : owner

  async function run({ from = '', to, source, id, sip, score, time }: Values): Promise<void> {
    setTried(undefined)
    if (rule.when.trim() === '') throw new Error("write the rule's condition first")
    const body = {
      ...{ name, rule, id, sip },
      call: kind === 'call' ? { from, to, source } : undefined,
      score: score && Number(score),
      time: time && new Date(time).toISOString(),
    }
    const result = await request<TrialResult>('POST', path`/v1/rule-trials/${owner}`, body)
    setTried({ rule: JSON.stringify(rule), result })
  }
  return (
    <Card title="Try it out" hint="Nothing is saved or logged.">
      <Tabs label="Try it on" options={KINDS} value={kind} onChange={setKind} />
      <Form onSubmit={(values) => task.run(() => run(values))}>
        {kind === 'call' && (
          <div class="fields full">
            <Field
              label="Caller"
              name="from"
              placeholder="Withheld"
              value={rule.on === 'outbound' ? subscriber : ''}
            />
            <Field
              label="Callee"
              name="to"
              value={rule.on === 'inbound' ? subscriber : ''}
              required
            />
            <Field label="Source" name="source" />
          </div>
        )}
        {kind === 'id' && (
          <Field label="The call's id, from the call log" name="id" size="full" required />
        )}
        {kind === 'sip' && (
          <Field label="The request, as captured" name="sip" size="full" lines={6} required />
        )}
        <Field label="Suppose the score" name="score" type="number" />
        <Field label="Suppose the time" name="time" type="datetime-local" />
        <Submit task={task}>Try</Submit>
      </Form>
      <Result of={task} />
      {tried?.rule === JSON.stringify(rule) && <Tried {...tried.result} />}
    </Card>
  )
}

function Tried({ matches, then, error, warnings, verdict, sees }: TrialResult): VNode {
  const isOverruled = verdict && (verdict.unmonitored ?? verdict.action) !== then
  return (
    <>
      <Notice tone={matches ? 'good' : 'warning'}>
        <div>
          <strong>{matches ? 'The rule matches.' : 'The rule does not match.'}</strong>{' '}
          {error && sentence(error)}
          {matches && isOverruled && 'But the call gets another verdict, for the reasons below.'}
        </div>
        {verdict && <Outcome action={verdict.unmonitored ?? verdict.action} />}
      </Notice>
      <Warnings of={warnings} />
      {verdict && <Reasons of={verdict} />}
      <details>
        <summary>What the condition sees</summary>
        <pre>{JSON.stringify(sees, null, 2)}</pre>
      </details>
    </>
  )
}
