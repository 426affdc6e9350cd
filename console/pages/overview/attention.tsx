import type { VNode } from 'preact'
import type { AttentionList } from '../../../node/http/routes/attention.js'
import { useLoad } from '../../loading.js'
import { Card } from '../../parts/layout.js'
import { Empty, WhenLoaded } from '../../parts/states.js'
import { linkTo } from '../../place.js'
import { sentence } from '../../words.js'

const REFRESH_MS = 10_000
const PAGES: Record<AttentionList['items'][number]['topic'], string | undefined> = {
  node: undefined,
  certificate: 'federation',
  peer: 'federation',
  greylist: 'subscribers',
  review: 'reports',
  consent: 'requests',
}

export function Attention(): VNode {
  return (
    <Card title="Needs attention">
      <WhenLoaded from={useLoad<AttentionList>('/v1/attention', REFRESH_MS)}>
        {({ items }) =>
          items.length === 0 ? (
            <Empty title="Nothing">
              Expiring certificates, lost peers, grey-listed subscribers and waiting reports would
              show here.
            </Empty>
          ) : (
            <ul class="attention">
              {items.map(({ topic, isUrgent, text }) => {
                const page = PAGES[topic]
                return (
                  <li key={text} class={isUrgent ? 'reject' : 'label'}>
                    <a href={page && linkTo(page)}>{sentence(text)}</a>
                  </li>
                )
              })}
            </ul>
          )
        }
      </WhenLoaded>
    </Card>
  )
}
