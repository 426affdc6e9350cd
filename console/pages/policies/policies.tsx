import type { VNode } from 'preact'
import type { PolicyPage } from '../../../node/http/routes/policies.js'
import { usePages } from '../../loading.js'
import { Card, Page } from '../../parts/layout.js'
import { OwnerPicker, ownerOf } from '../../parts/owner.js'
import { Empty, Pager, WhenLoaded } from '../../parts/states.js'
import { linkTo } from '../../place.js'
import type { PageProps } from '../../session.js'
import { ownerName } from '../../words.js'
import { PolicyEditor } from './editor.js'

const FIELDS: Record<string, string> = {
  bands: 'scores',
  timeZone: 'time zone',
  neverReject: 'never reject',
}

export function Policies(props: PageProps): VNode {
  const owner = ownerOf(props)
  const pages = usePages<PolicyPage>('/v1/policies', { limit: 20 }, 'after')
  const defaults = owner === 'domain' ? 'those in vouchline.yaml' : "the domain's"
  return (
    <Page
      title="Policies"
      hint={`For ${ownerName(owner)}. The defaults are ${defaults}.`}
      tools={<OwnerPicker {...props} />}
    >
      <div class="columns loose">
        <div class="stack">
          <PolicyEditor owner={owner} isAdmin onSaved={pages.reload} />
        </div>
        <Card title="Who has a policy">
          <WhenLoaded from={pages}>
            {({ policies }) =>
              policies.length === 0 ? (
                <Empty title="Everyone has the defaults" />
              ) : (
                <ul class="rows">
                  {policies.map(({ owner, policy }) => (
                    <li key={owner}>
                      <span>
                        <a href={linkTo('policies', owner === 'domain' ? {} : { owner })}>
                          {owner === 'domain' ? 'The whole domain' : owner}
                        </a>
                        <small>
                          {Object.keys(policy)
                            .map((field) => FIELDS[field] ?? field)
                            .join(', ')}
                        </small>
                      </span>
                    </li>
                  ))}
                </ul>
              )
            }
          </WhenLoaded>
          <Pager of={pages} />
        </Card>
      </div>
    </Page>
  )
}
