import { z } from 'zod'
import { isoDate, SECOND_MS } from '../../../protocol/time.js'
import { describeNode, describePeer, NOTICE_MS } from '../../federation/status.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

const TOPICS = ['node', 'certificate', 'peer', 'greylist', 'review', 'consent'] as const
const item = z.object({ topic: z.enum(TOPICS), isUrgent: z.boolean(), text: z.string() })
type Item = z.infer<typeof item>
const attentionList = z.object({ items: z.array(item) })
export type AttentionList = z.infer<typeof attentionList>

const MOST_NAMED = 3
const MOST_COUNTED = 100
const HTTPS_EXPIRY = 'vouchline_https_certificate_expiry_timestamp_seconds'

export function attentionRoute(services: Services): Route {
  return route({
    method: 'GET',
    path: '/v1/attention',
    summary: "List what needs the operator's attention, the urgent first",
    roles: [],
    result: attentionList,
    async handle() {
      const items = [
        ...(await ofNode(services)),
        ...ofFederation(services),
        ...(await ofSubscribers(services)),
      ]
      return { items: items.sort((one, other) => Number(other.isUrgent) - Number(one.isUrgent)) }
    },
  })
}

function about(topic: Item['topic'], isUrgent: boolean, ...texts: (string | false)[]): Item[] {
  return texts.filter((text) => text !== false).map((text) => ({ topic, isUrgent, text }))
}

function naming(lead: string, names: string[]): string | false {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : ''
  return names.length > 0 && `${lead} ${names.slice(0, MOST_NAMED).join(', ')}${more}`
}

async function ofNode({ store, env }: Services): Promise<Item[]> {
  // The certificate belongs to the HTTP door, which publishes its expiry only there.
  const https = await env.metrics.registry.getSingleMetric(HTTPS_EXPIRY)?.get()
  const expiresMs = (https?.values[0]?.value || Infinity) * SECOND_MS
  const leftMs = expiresMs - env.now()
  return [
    ...about(
      'node',
      true,
      store.fault !== undefined && 'the store cannot be written; check the disk',
    ),
    ...about(
      'node',
      leftMs < 0,
      leftMs < NOTICE_MS.certificate &&
        `the HTTPS certificate is valid until ${isoDate(expiresMs)}; renew it and run "vouchline reload"`,
    ),
  ]
}

function ofFederation({ federation, settings, env }: Services): Item[] {
  const { directory, membership, overlay } = federation
  const others = directory
    .members()
    .filter(({ domain, status }) => domain !== settings.domain && status === 'active')
    .map((member) => describePeer(federation, member))
  // In a large federation, most members are not dialled at all.
  const isLinkToAll = others.length <= settings.p2p.maxPeers
  const lost = others
    .filter(
      ({ connected, nodes }) => !connected && (isLinkToAll || nodes.some((node) => node.lastError)),
    )
    .map(({ domain }) => domain)
  const unreachable = membership.seeds.filter((seed) => overlay.dialler.errorOf(seed))
  const isAlone = !others.some(({ connected }) => connected)
  return [
    ...about(
      'certificate',
      !!membership.lapse,
      ...describeNode(federation, settings, env.now()).warnings,
    ),
    ...about(
      'peer',
      isAlone,
      naming('there is no link to', others.length > 0 ? lost : unreachable),
    ),
  ]
}

async function ofSubscribers({ behaviour, redress, stages }: Services): Promise<Item[]> {
  const inState = (state: string): string[] =>
    behaviour.greyList.all().flatMap((row) => (row.state === state ? [row.subscriber] : []))
  const waiting = (count: number, one: string, isMore = false): string | false =>
    count > 0 && `${isMore ? 'over ' : ''}${count} ${one}${count === 1 ? ' is' : 's are'} waiting`
  const consents = await stages.consents.list(undefined, { state: 'pending', limit: MOST_COUNTED })
  return [
    ...about('greylist', true, naming('barred for spamming:', inState('black'))),
    ...about('greylist', false, naming('grey-listed for spamming:', inState('grey'))),
    ...about('review', false, waiting(await redress.reviews.countOpen(), 'spam report')),
    ...about(
      'consent',
      false,
      waiting(consents.requests.length, 'consent request', !!consents.next),
    ),
  ]
}
