import { Fragment, type VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { GreyListView } from '../../../node/http/routes/behaviour.js'
import type { Preferences } from '../../../node/http/routes/social.js'
import { path, request, withQuery } from '../../api.js'
import { useLoad, useTask } from '../../loading.js'
import { Do } from '../../parts/forms.js'
import { Card, Page, Pill, Table, Time } from '../../parts/layout.js'
import { OwnerPicker } from '../../parts/owner.js'
import { Empty, Result, WhenLoaded } from '../../parts/states.js'
import { linkTo } from '../../place.js'
import type { PageProps } from '../../session.js'
import { sentence } from '../../words.js'
import { AddressTokens } from './address-tokens.js'
import { Code, KnownCallers, Privacy } from './preferences.js'

const EXEMPT_DAYS = 30
const STATES = {
  grey: <Pill tone="label">Throttled</Pill>,
  black: <Pill tone="reject">Barred</Pill>,
  exempt: <Pill>Exempt</Pill>,
}

export function Subscribers(props: PageProps): VNode {
  const { owner } = props.params
  return (
    <Page
      title="Subscribers"
      hint="Any address in this domain or its numbers is one. Name one to see what is theirs."
      tools={<OwnerPicker {...props} placeholder="A number or user name" />}
    >
      {owner ? <Subscriber key={owner} written={owner} /> : <GreyList />}
    </Page>
  )
}

function Subscriber({ written }: { written: string }): VNode {
  const [erasures, setErasures] = useState(0)
  // The reply has the address in its canonical spelling, or says why it is no subscriber's.
  return (
    <WhenLoaded from={useLoad<Preferences>(path`/v1/preferences/${written}`)}>
      {({ owner }) => (
        <>
          <nav class="tools links" aria-label={owner}>
            <h2>{owner}</h2>
            <a href={linkTo('calls', { subscriber: owner })}>Calls</a>
            <a href={linkTo('lists', { owner })}>Lists</a>
            <a href={linkTo('rules', { owner })}>Rules</a>
            <a href={linkTo('policies', { owner })}>Policy</a>
          </nav>
          <Fragment key={erasures}>
            <GreyList only={owner} />
            <AddressTokens owner={owner} />
            <div class="columns even">
              <Code owner={owner} />
              <KnownCallers owner={owner} />
            </div>
          </Fragment>
          <Privacy owner={owner} isAdmin onErased={() => setErasures(erasures + 1)} />
        </>
      )}
    </WhenLoaded>
  )
}

function GreyList({ only }: { only?: string }): VNode | null {
  const loaded = useLoad<GreyListView>('/v1/greylist')
  const task = useTask(loaded.reload)
  const restore = (subscriber: string, exemptDays?: number) => async (): Promise<string> => {
    await request('DELETE', withQuery(path`/v1/greylist/${subscriber}`, { exemptDays }))
    return `${subscriber} can call freely again`
  }
  const rows =
    loaded.data?.subscribers.filter(({ subscriber }) => subscriber === (only ?? subscriber)) ?? []
  if (only && rows.length === 0) return <Result of={task} />
  return (
    <Card title="Grey list" hint="Subscribers whose outbound calls look like spam.">
      <Result of={task} />
      <WhenLoaded from={loaded}>
        {() =>
          rows.length === 0 ? (
            <Empty title="Nobody is grey-listed" />
          ) : (
            <Table
              rows={rows}
              keyOf={({ subscriber }) => subscriber}
              columns={{
                Subscriber: ({ subscriber }) => (
                  <a href={linkTo('calls', { subscriber, direction: 'outbound' })}>{subscriber}</a>
                ),
                State: ({ state }) => STATES[state],
                Why: ({ detail }) => sentence(detail),
                Since: ({ since }) => <Time at={since} />,
              }}
              tools={({ subscriber, state }) => (
                <>
                  <Do task={task} work={restore(subscriber)}>
                    {state === 'exempt' ? 'End exemption' : 'Restore'}
                  </Do>
                  {state !== 'exempt' && (
                    <Do task={task} work={restore(subscriber, EXEMPT_DAYS)}>
                      Exempt for {EXEMPT_DAYS} days
                    </Do>
                  )}
                </>
              )}
            />
          )
        }
      </WhenLoaded>
    </Card>
  )
}
