import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type {
  ImportOverview,
  ImportSummary,
  UndoneImport,
} from '../../../node/subscribers/importers/contract.js'
import { path, request, withQuery } from '../../api.js'
import { type Loaded, useTask } from '../../loading.js'
import { FileField, fileOf } from '../../parts/files.js'
import { Check, Do, Field, Form, Submit, type Values } from '../../parts/forms.js'
import { Card, Time } from '../../parts/layout.js'
import { Notice, Result, Warnings } from '../../parts/states.js'
import type { Me } from '../../session.js'
import { count } from '../../words.js'

const SKIPS_SHOWN = 20
const LONGEST_NAME = 100
const MOST_MEBIBYTES = 64

interface UploadProps {
  me: Me
  owner: string
  list: string
  imports: Loaded<ImportOverview>
  onChange(): void
}

export function Upload({ me, owner, list, imports, onChange }: UploadProps): VNode {
  const [summary, setSummary] = useState<ImportSummary>()
  const task = useTask(() => [onChange(), imports.reload()])

  async function upload({ country, dryRun }: Values, form: HTMLFormElement): Promise<void> {
    setSummary(undefined)
    const file = fileOf(form)
    if (file.size > MOST_MEBIBYTES * 2 ** 20) {
      throw new Error(`the file is over the limit of ${MOST_MEBIBYTES} MiB; split it`)
    }
    const query = { name: file.name.slice(-LONGEST_NAME), country, dryRun: dryRun && true }
    setSummary(await request('POST', withQuery(path`/v1/lists/${owner}/${list}`, query), file))
  }
  const undo = (name: string) => async (): Promise<string> => {
    setSummary(undefined)
    const url = withQuery(path`/v1/imports/${owner}/${name}`, { list })
    const { removed } = await request<UndoneImport>('DELETE', url)
    return `${count(removed, 'entry', 'entries')} left the list`
  }
  const earlier = imports.data?.imports.filter((each) => each.list === list) ?? []

  return (
    <Card
      title={list === 'allow' ? 'Upload contacts' : 'Upload a list'}
      hint="A vCard, a CSV from Google, Outlook or a spreadsheet, a Fritz!Box phone book, or one number a line."
    >
      <Form class="stack" onSubmit={(values, form) => task.run(() => upload(values, form))}>
        <FileField label="File" />
        <Field
          label="Country of numbers with no country code"
          name="country"
          placeholder={me.country ?? 'Such as US or DE'}
        />
        <Check name="dryRun">Only check the file</Check>
        <Submit task={task}>{task.isBusy ? 'Working…' : 'Upload'}</Submit>
      </Form>
      <Result of={task} />
      {summary && <Summary {...summary} />}
      {earlier.length > 0 && (
        <ul class="rows" aria-label="Earlier uploads">
          {earlier.map(({ name, entries, importedAt }) => (
            <li key={name}>
              <span>
                <bdi>{name}</bdi>
                <small>
                  {count(entries, 'entry', 'entries')} · <Time at={importedAt} />
                </small>
              </span>
              <Do
                task={task}
                tone="quiet"
                work={undo(name)}
                question={`Take the entries of ${name} off the list?`}
              >
                Take back
              </Do>
            </li>
          ))}
        </ul>
      )}
    </Card>
  )
}

function Summary({ imported, duplicates, skipped, warnings, dryRun }: ImportSummary): VNode {
  return (
    <>
      <Notice tone={skipped.length > 0 ? 'warning' : 'good'}>
        <div>
          <strong>
            {count(imported, 'entry', 'entries')} {dryRun ? 'would be added' : 'added'}.
          </strong>
          {duplicates > 0 && ` ${duplicates.toLocaleString()} there already.`}
          {skipped.length > 0 && ` ${count(skipped.length, 'line')} skipped:`}
          {skipped.slice(0, SKIPS_SHOWN).map(({ line, reason }) => (
            <p key={`${line} ${reason}`}>
              Line {line}: {reason}
            </p>
          ))}
          {skipped.length > SKIPS_SHOWN && <p>And {skipped.length - SKIPS_SHOWN} more.</p>}
        </div>
      </Notice>
      <Warnings of={warnings} />
    </>
  )
}
