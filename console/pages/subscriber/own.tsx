import type { VNode } from 'preact'
import { Page } from '../../parts/layout.js'
import { ownerOf } from '../../parts/owner.js'
import type { PageProps } from '../../session.js'
import { PolicyEditor } from '../policies/editor.js'
import { AddressTokens } from './address-tokens.js'
import { Code, KnownCallers, Privacy } from './preferences.js'

export function OwnAddresses(props: PageProps): VNode {
  const owner = ownerOf(props)
  return (
    <Page title="Addresses" hint="Ways for people whom you expect to get through.">
      <AddressTokens owner={owner} />
      <div class="columns even">
        <Code owner={owner} />
        <KnownCallers owner={owner} />
      </div>
    </Page>
  )
}

export function OwnSettings(props: PageProps): VNode {
  const owner = ownerOf(props)
  return (
    <Page title="Settings" hint="What happens to callers who are on none of your lists.">
      <PolicyEditor owner={owner} isAdmin={false} />
      <Privacy owner={owner} isAdmin={false} />
    </Page>
  )
}
