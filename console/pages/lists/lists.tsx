import type { VNode } from 'preact'
import { useRef } from 'preact/hooks'
import type { AddedEntry, ListPage } from '../../../node/http/routes/lists.js'
import type { ImportOverview } from '../../../node/subscribers/importers/contract.js'
import { download, path, request, withQuery } from '../../api.js'
import { useLoad, usePages, useTask } from '../../loading.js'
import { Do, Field, Form, Search, Select, Submit, Tabs, type Values } from '../../parts/forms.js'
import { Card, Page, Table, Time } from '../../parts/layout.js'
import { OwnerPicker, ownerOf } from '../../parts/owner.js'
import { Empty, Pager, Result, WhenLoaded } from '../../parts/states.js'
import { setParams } from '../../place.js'
import type { PageProps } from '../../session.js'
import { ANONYMOUS, ownerName } from '../../words.js'
import { Upload } from './upload.js'

const LISTS = { allow: 'Allow', block: 'Block', delay: 'Delay' }
const MEANINGS: Record<string, string> = {
  allow: 'These callers always ring, unless the call is proven forged.',
  block: 'These callers are turned away.',
  delay: 'These callers are asked to try again after a while.',
}
const LIVES = { '': 'For good', '1d': 'A day', '7d': 'A week', '30d': '30 days', '365d': 'A year' }
const PAGE_SIZE = 50

export function Lists(props: PageProps): VNode {
  const { me, params } = props
  const owner = ownerOf(props)
  const list = Object.keys(LISTS).find((name) => name === params.list) ?? 'allow'
  return (
    <Page
      title="Lists"
      hint={
        me.subscriber
          ? 'What you put here comes before anything else.'
          : `Of ${ownerName(owner)}. A subscriber's lists come before the domain's.`
      }
      tools={<OwnerPicker {...props} />}
    >
      <Tabs label="List" options={LISTS} value={list} onChange={(list) => setParams({ list })} />
      <List key={`${owner} ${list}`} {...props} owner={owner} list={list} />
    </Page>
  )
}

function List({ me, params, owner, list }: PageProps & { owner: string; list: string }): VNode {
  const url = path`/v1/lists/${owner}/${list}`
  const start = params.search?.replace(/[\s()]|(?<=\d)-(?=\d)/g, '') ?? ''
  const pages = usePages<ListPage>(url, { limit: PAGE_SIZE, prefix: start }, 'after')
  const imports = useLoad<ImportOverview>(path`/v1/imports/${owner}`)
  const task = useTask(pages.reload)
  const saving = useTask()
  const isSearchable = useRef(false)
  isSearchable.current ||= !!params.search || !!pages.data?.next

  async function add({ entry = '', ...details }: Values, form: HTMLFormElement): Promise<string> {
    const added = await request<AddedEntry>('PUT', url + path`/${entry}`, details)
    form.reset()
    return added.warning ?? `${added.entry} is on the ${list} list`
  }
  const remove = (entry: string) => (): Promise<string> =>
    request('DELETE', url + path`/${entry}`).then(() => `${entry} is off the ${list} list`)
  const save = (format: string, extension: string) => (): Promise<void> =>
    download(withQuery(path`/v1/exports/${owner}/${list}`, { format }), `${list}.${extension}`)

  return (
    <div class="columns loose">
      <Card
        title={`${LISTS[list as keyof typeof LISTS]} list`}
        hint={MEANINGS[list]}
        tools={
          <>
            <Do task={saving} tone="quiet" work={save('csv', 'csv')}>
              Save as CSV
            </Do>
            <Do task={saving} tone="quiet" work={save('vcard', 'vcf')}>
              Save as vCard
            </Do>
          </>
        }
      >
        <Form onSubmit={(values, form) => task.run(() => add(values, form))}>
          <Field
            label="Number or address"
            name="entry"
            size="wide"
            placeholder="Or a range, such as +1303*"
            required
          />
          <Field label="Note" name="note" />
          <Select label="Keep" name="expiresAt" size="narrow" options={LIVES} />
          <Submit task={task}>Add</Submit>
        </Form>
        <Result of={task} />
        <Result of={saving} />
        {isSearchable.current && (
          <Search
            label="Find an entry"
            placeholder="How it begins, such as +1303"
            value={params.search}
            onChange={(search) => setParams({ search })}
          />
        )}
        <WhenLoaded from={pages}>
          {({ entries }) =>
            entries.length === 0 ? (
              <Empty title={start ? 'No entry begins like that' : 'Nobody is on this list'}>
                {start
                  ? 'Numbers begin with a plus and the country code.'
                  : 'Add a number, upload a file, or open a call and choose there.'}
              </Empty>
            ) : (
              <Table
                rows={entries}
                keyOf={({ entry }) => entry}
                columns={{
                  Entry: ({ entry }) => (
                    <strong>{entry === ANONYMOUS ? 'Withheld callers' : entry}</strong>
                  ),
                  Note: ({ note }) => note,
                  Added: ({ addedAt }) => <Time at={addedAt} />,
                  Until: ({ expiresAt }) => expiresAt && <Time at={expiresAt} />,
                }}
                tools={({ entry }) => (
                  <Do task={task} tone="quiet" label={`Remove ${entry}`} work={remove(entry)}>
                    Remove
                  </Do>
                )}
              />
            )
          }
        </WhenLoaded>
        <Pager of={pages} />
      </Card>
      <Upload {...{ me, owner, list, imports }} onChange={pages.reload} />
    </div>
  )
}
