import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { PolicyView } from '../../../node/http/routes/policies.js'
import type { Policy, Treatment } from '../../../node/policy/policy.js'
import { path, request } from '../../api.js'
import { useLoad, useTask } from '../../loading.js'
import { Check, Do, Field, Form, Select, Submit } from '../../parts/forms.js'
import { Card } from '../../parts/layout.js'
import { Result, Warnings, WhenLoaded } from '../../parts/states.js'
import { count } from '../../words.js'
import { BandsFields, BandsPicture } from './bands.js'
import { Schedule, TREATMENTS } from './schedule.js'

const ZONES = Intl.supportedValuesOf('timeZone')

interface EditorProps {
  owner: string
  isAdmin: boolean
  onSaved?(): void
}

export function PolicyEditor(props: EditorProps): VNode {
  return (
    <WhenLoaded from={useLoad<PolicyView>(path`/v1/policies/${props.owner}`)}>
      {(view) => <Editor key={view.owner} {...props} first={view} />}
    </WhenLoaded>
  )
}

function Editor({ owner, isAdmin, onSaved, first }: EditorProps & { first: PolicyView }): VNode {
  const [view, setView] = useState(first)
  const [draft, setDraft] = useState(first.policy)
  const task = useTask(onSaved)
  const { inherited } = view
  const bands = draft.bands ?? inherited.bands
  const isChanged = JSON.stringify(draft) !== JSON.stringify(view.policy)
  const change = (changes: Policy): void => setDraft({ ...draft, ...changes })

  async function save(policy: Policy): Promise<string> {
    const saved = await request<PolicyView>('PUT', path`/v1/policies/${owner}`, policy)
    setView(saved)
    setDraft(saved.policy)
    return 'saved; it applies from the next call'
  }
  const text = (name: 'prefix' | 'timeZone' | 'voicemail', label: string): VNode => (
    <Field
      label={label}
      size={name === 'voicemail' ? 'wide' : undefined}
      placeholder={inherited[name]}
      suggestions={name === 'timeZone' ? ZONES : undefined}
      value={draft[name]}
      onChange={(value) => change({ [name]: value || undefined })}
    />
  )
  const mode = (name: 'monitor' | 'neverReject', label: string, hint: string): VNode => (
    <Check
      checked={inherited[name] || !!draft[name]}
      disabled={inherited[name]}
      onChange={(isOn) => change({ [name]: isOn || undefined })}
    >
      {label}
      <small>{inherited[name] ? 'The operator has turned this on for everyone.' : hint}</small>
    </Check>
  )

  return (
    <Form class="stack" onSubmit={() => task.run(() => save(draft))}>
      <Warnings of={view.warnings} />
      <Card title="By score" hint="Each call gets a score, from 0 for wanted to 100 for spam.">
        <BandsPicture bands={bands} />
        <Check
          checked={!!draft.bands}
          onChange={(isOn) => change({ bands: isOn ? bands : undefined })}
        >
          Choose other scores than the default
        </Check>
        {draft.bands && <BandsFields bands={draft.bands} onChange={(bands) => change({ bands })} />}
      </Card>
      <Card title="Treatment">
        <div class="fields">
          <Select
            label="Withheld callers"
            size="wide"
            options={{
              '': `Default: ${TREATMENTS[inherited.withheld].toLowerCase()}`,
              ...TREATMENTS,
            }}
            value={draft.withheld}
            onChange={(value) =>
              change({ withheld: (value || undefined) as Treatment | undefined })
            }
          />
          {text('prefix', "Warning before the caller's name")}
          {isAdmin && text('voicemail', 'Voicemail, as sip:{user}@host')}
        </div>
        {mode(
          'monitor',
          'Monitor mode',
          'Every call rings, and the log shows what would have happened.',
        )}
        {mode(
          'neverReject',
          'Never reject',
          'A call that would be blocked gets a milder treatment.',
        )}
      </Card>
      <Card
        title="By time of day"
        hint={
          !draft.schedule && inherited.schedule.length > 0
            ? `The default schedule has ${count(inherited.schedule.length, 'period')}. One added here replaces it.`
            : 'Be stricter at night or at weekends. The first period that fits applies.'
        }
      >
        <div class="fields">{text('timeZone', 'Time zone')}</div>
        <Schedule
          periods={draft.schedule ?? []}
          bands={bands}
          onChange={(periods) => change({ schedule: periods.length > 0 ? periods : undefined })}
        />
      </Card>
      <div class={isChanged ? 'stack saving unsaved' : 'stack saving'}>
        {(task.error || !isChanged) && <Result of={task} />}
        <div class="tools">
          <Submit task={task}>Save</Submit>
          {isChanged && <span class="hint">Not saved yet</span>}
          {!isChanged && Object.keys(view.policy).length > 0 && (
            <Do task={task} question="Drop all of these choices?" work={() => save({})}>
              Back to the defaults
            </Do>
          )}
        </div>
      </div>
    </Form>
  )
}
