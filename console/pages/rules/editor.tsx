import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import type { SavedRule } from '../../../node/http/routes/rules.js'
import type { Rule } from '../../../node/rules/rule.js'
import type { Action } from '../../../protocol/verdict.js'
import { path, request } from '../../api.js'
import { useTask } from '../../loading.js'
import { Check, Field, Form, Select, Submit } from '../../parts/forms.js'
import { Card } from '../../parts/layout.js'
import { Result, Warnings } from '../../parts/states.js'
import { DEEDS } from '../../words.js'
import { TryOut } from './try-out.js'

const EXAMPLES = {
  'Premium numbers': "call.caller.startsWith('+1900')",
  'Doubtful at night': 'score >= 40 && (time.hour >= 22 || time.hour < 7)',
  'Words in a message': "call.text.matches('(?i)warranty|prize')",
  'Many calls': 'recent.minutes(5).calls > 10',
}
const DIRECTIONS = { inbound: 'Inbound calls', outbound: 'Outbound calls' }

interface EditorProps {
  owner: string
  edited: Rule | undefined
  /** The names of the saved rules. */
  taken: string[]
  onSaved(): void
  onClose(): void
}

export function RuleEditor({ owner, edited, taken, onSaved, onClose }: EditorProps): VNode {
  const [name, setName] = useState(edited?.name ?? '')
  const [on, setOn] = useState(edited?.on ?? 'inbound')
  const [when, setWhen] = useState(edited?.when ?? '')
  const [then, setThen] = useState(edited?.then ?? 'label')
  const [priority, setPriority] = useState(String(edited?.priority ?? 0))
  const [note, setNote] = useState(edited?.note ?? '')
  const [enabled, setEnabled] = useState(edited?.enabled ?? true)
  const [saved, setSaved] = useState<SavedRule>()
  const task = useTask(onSaved)
  const rule = { on, when, then, priority: Number(priority), enabled, note: note || undefined }
  useEffect(() => {
    if (edited) document.querySelector<HTMLElement>('[name=when]')?.focus()
  }, [edited])

  async function save(): Promise<string | undefined> {
    const given = name.trim()
    const isOthers = taken.includes(given) && given !== (saved ?? edited)?.name
    if (isOthers && !confirm(`Replace the rule ${given}?`)) return undefined
    setSaved(await request('PUT', path`/v1/rules/${owner}/${given}`, rule))
    return `the rule ${given} is saved`
  }
  return (
    <div class="columns even loose">
      <Card
        title={edited ? 'Edit the rule' : 'New rule'}
        hint={edited && 'Under another name, it is saved as a copy.'}
        tools={
          edited && (
            <button type="button" class="quiet" onClick={onClose}>
              Start a new one
            </button>
          )
        }
      >
        <Form class="stack" onSubmit={() => task.run(save)}>
          <div class="fields">
            <Field label="Name" value={name} onChange={setName} required />
            <Select
              label="On"
              options={DIRECTIONS}
              value={on}
              onChange={(value) => setOn(value as Rule['on'])}
            />
          </div>
          <Field
            label="When, in CEL"
            name="when"
            lines={3}
            value={when}
            onChange={setWhen}
            required
          />
          {when === '' && (
            <div class="tools">
              {Object.entries(EXAMPLES).map(([title, example]) => (
                <button key={title} type="button" class="chip" onClick={() => setWhen(example)}>
                  {title}
                </button>
              ))}
            </div>
          )}
          <div class="fields">
            <Select
              label="Then"
              size="wide"
              options={DEEDS}
              value={then}
              onChange={(value) => setThen(value as Action)}
            />
            <Field
              label="Priority, highest first"
              type="number"
              value={priority}
              onChange={setPriority}
            />
          </div>
          <Field label="Note" value={note} onChange={setNote} />
          <div class="tools links">
            <Submit task={task}>Save</Submit>
            <Check checked={enabled} onChange={setEnabled}>
              In force
            </Check>
          </div>
        </Form>
        <Result of={task} />
        <Warnings of={task.message ? saved?.warnings : []} />
      </Card>
      <TryOut owner={owner} name={name.trim() || undefined} rule={rule} />
    </div>
  )
}
