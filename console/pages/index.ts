import type { VNode } from 'preact'
import type { IconName } from '../parts/icon.js'
import type { PageProps } from '../session.js'
import { Audit } from './audit.js'
import { Calls } from './calls/calls.js'
import { Consents } from './consents.js'
import { Federation } from './federation/federation.js'
import { Lists } from './lists/lists.js'
import { OverviewPage } from './overview/overview.js'
import { Policies } from './policies/policies.js'
import { Reports } from './reports.js'
import { Rules } from './rules/rules.js'
import { OwnAddresses, OwnSettings } from './subscriber/own.js'
import { Subscribers } from './subscriber/subscribers.js'
import { Tokens } from './tokens.js'

interface ConsolePage {
  name: string
  title: string
  icon: IconName
  View(props: PageProps): VNode
}

const calls = { name: 'calls', title: 'Calls', icon: 'calls', View: Calls } as const
const lists = { name: 'lists', title: 'Lists', icon: 'lists', View: Lists } as const
const requests = { name: 'requests', title: 'Requests', icon: 'requests', View: Consents } as const

export const ADMIN_PAGES: readonly ConsolePage[] = [
  { name: 'overview', title: 'Overview', icon: 'overview', View: OverviewPage },
  calls,
  { name: 'reports', title: 'Reports', icon: 'reports', View: Reports },
  requests,
  lists,
  { name: 'rules', title: 'Rules', icon: 'rules', View: Rules },
  { name: 'policies', title: 'Policies', icon: 'policies', View: Policies },
  { name: 'subscribers', title: 'Subscribers', icon: 'subscribers', View: Subscribers },
  { name: 'federation', title: 'Federation', icon: 'federation', View: Federation },
  { name: 'tokens', title: 'Tokens', icon: 'tokens', View: Tokens },
  { name: 'audit', title: 'Audit log', icon: 'audit', View: Audit },
]

/** The node holds a subscriber to their own data, whatever page asks. */
export const SUBSCRIBER_PAGES: readonly ConsolePage[] = [
  calls,
  requests,
  lists,
  { name: 'addresses', title: 'Addresses', icon: 'addresses', View: OwnAddresses },
  { name: 'settings', title: 'Settings', icon: 'policies', View: OwnSettings },
]
