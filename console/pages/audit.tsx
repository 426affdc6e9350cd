import type { VNode } from 'preact'
import type { AuditPage } from '../../node/care/audit.js'
import { usePages } from '../loading.js'
import { Search } from '../parts/forms.js'
import { Page, Table, Time } from '../parts/layout.js'
import { Empty, Pager, WhenLoaded } from '../parts/states.js'
import { linkTo, setParams } from '../place.js'
import type { PageProps } from '../session.js'
import { isCallId } from '../words.js'

type Entry = AuditPage['entries'][number]

function Who({ who }: Entry): VNode {
  const name = who.name ?? who.subscriber ?? who.user

  return (
    <span>
      <bdi>{name ?? who.role}</bdi>
      <small>{[name && who.role, who.address].filter(Boolean).join(', ')}</small>
    </span>
  )
}

function Details({ details }: Entry): VNode {
  return (
    <span class="details">
      {Object.entries(details).map(([name, value]) => (
        <span key={name}>
          <small>{name}</small>{' '}
          {name === 'id' && isCallId(String(value)) ? (
            <a href={linkTo('calls', { search: String(value) })}>the call</a>
          ) : (
            <bdi>{String(value)}</bdi>
          )}
        </span>
      ))}
    </span>
  )
}

export function Audit({ params: { search } }: PageProps): VNode {
  const pages = usePages<AuditPage>('/v1/audit', { search, limit: 50 }, 'before')
  return (
    <Page title="Audit log" hint="Who changed what, newest first.">
      <search class="fields">
        <Search
          label="Search"
          placeholder="A number, a name or a word"
          value={search}
          onChange={(search) => setParams({ search })}
        />
      </search>
      <WhenLoaded from={pages}>
        {({ entries, next }) => (
          <div class="card">
            {entries.length === 0 ? (
              <Empty title={search ? 'No change matches' : 'Nothing has been changed yet'}>
                {next && 'There are older changes on the next page.'}
              </Empty>
            ) : (
              <Table
                rows={entries}
                keyOf={({ id }) => id}
                columns={{
                  Change: ({ summary }) => summary,
                  Details,
                  Who,
                  When: ({ time }) => <Time at={time} />,
                }}
              />
            )}
          </div>
        )}
      </WhenLoaded>
      <Pager of={pages} />
    </Page>
  )
}
