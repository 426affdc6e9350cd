import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { RuleImport } from '../../../node/http/routes/rule-files.js'
import type { RuleList } from '../../../node/http/routes/rules.js'
import type { Rule } from '../../../node/rules/rule.js'
import { download, path, request, withQuery } from '../../api.js'
import { useLoad, useTask } from '../../loading.js'
import { FileField, fileOf } from '../../parts/files.js'
import { Do, Form, Submit } from '../../parts/forms.js'
import { Card, Outcome, Page, Pill, Table } from '../../parts/layout.js'
import { OwnerPicker, ownerOf } from '../../parts/owner.js'
import { Empty, Result, WhenLoaded } from '../../parts/states.js'
import type { PageProps } from '../../session.js'
import { count, ownerName } from '../../words.js'
import { RuleEditor } from './editor.js'

export function Rules(props: PageProps): VNode {
  const owner = ownerOf(props)
  return (
    <Page
      title="Rules"
      hint={`Of ${ownerName(owner)}. The first rule whose condition holds decides the call.`}
      tools={<OwnerPicker {...props} />}
    >
      <RulesOf key={owner} owner={owner} />
    </Page>
  )
}

function RulesOf({ owner }: { owner: string }): VNode {
  const url = path`/v1/rules/${owner}`
  const loaded = useLoad<RuleList>(url)
  const [edited, setEdited] = useState<Rule>()
  const task = useTask(loaded.reload)
  const remove = (name: string) => async (): Promise<string> => {
    await request('DELETE', url + path`/${name}`)
    if (edited?.name === name) setEdited(undefined)
    return `the rule ${name} is removed`
  }
  return (
    <WhenLoaded from={loaded}>
      {({ rules }) => (
        <>
          <Card title="In the order tried">
            <Result of={task} />
            {rules.length === 0 ? (
              <Empty title="No rules yet">
                Write one below, and try it on a call before you save it.
              </Empty>
            ) : (
              <Table
                rows={rules}
                keyOf={({ name }) => name}
                columns={{
                  Name: ({ name, on, enabled, note }) => (
                    <>
                      <strong>{name}</strong> {on === 'outbound' && <Pill>Outbound</Pill>}{' '}
                      {!enabled && <Pill>Off</Pill>}
                      <small>{note}</small>
                    </>
                  ),
                  When: ({ when }) => <code>{when}</code>,
                  Then: ({ then }) => <Outcome action={then} />,
                  'Since start': ({ matched, failed }) => (
                    <span>
                      {count(matched, 'match', 'matches')}
                      {failed > 0 && <small>failed on {count(failed, 'call')}</small>}
                    </span>
                  ),
                }}
                tools={(rule) => (
                  <>
                    <button
                      type="button"
                      class="quiet"
                      aria-label={`Edit ${rule.name}`}
                      onClick={() => setEdited(rule)}
                    >
                      Edit
                    </button>
                    <Do
                      task={task}
                      tone="quiet"
                      label={`Remove ${rule.name}`}
                      question={`Remove the rule ${rule.name}?`}
                      work={remove(rule.name)}
                    >
                      Remove
                    </Do>
                  </>
                )}
              />
            )}
          </Card>
          <RuleEditor
            key={edited?.name}
            {...{ owner, edited }}
            taken={rules.map(({ name }) => name)}
            onSaved={loaded.reload}
            onClose={() => setEdited(undefined)}
          />
          <RuleFiles owner={owner} onChange={loaded.reload} />
        </>
      )}
    </WhenLoaded>
  )
}

function RuleFiles({ owner, onChange }: { owner: string; onChange(): void }): VNode {
  const task = useTask(onChange)
  async function upload(form: HTMLFormElement): Promise<string> {
    const url = withQuery('/v1/rule-files', { owner })
    const { imported, replaced, skipped, warnings } = await request<RuleImport>(
      'POST',
      url,
      fileOf(form),
    )
    const notes = [
      replaced > 0 && `${replaced} took the place of a rule of that name`,
      skipped > 0 && `${skipped} of other owners skipped`,
    ]
    return [`${count(imported, 'rule')} imported`, ...notes, ...warnings].filter(Boolean).join('; ')
  }
  return (
    <Card title="Share rules" hint="As a Turtle file, which another node can import.">
      <Form onSubmit={(_, form) => task.run(() => upload(form))}>
        <FileField label="File" />
        <Submit task={task}>Import</Submit>
        <Do
          task={task}
          work={() =>
            download(withQuery('/v1/rule-files', { owner, format: 'turtle' }), 'rules.ttl')
          }
        >
          Export
        </Do>
      </Form>
      <Result of={task} />
    </Card>
  )
}
