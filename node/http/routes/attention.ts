import { z } from 'zod'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'
import { gatherFindings } from '../self-diagnosis.js'

const TOPICS = ['node', 'certificate', 'peer', 'greylist', 'review', 'consent'] as const
const item = z.object({ topic: z.enum(TOPICS), isUrgent: z.boolean(), text: z.string() })
type Item = z.infer<typeof item>
const attentionList = z.object({ items: z.array(item) })
export type AttentionList = z.infer<typeof attentionList>

const MOST_NAMED = 3
const MOST_COUNTED = 100
const TOPIC_OF: Record<string, Item['topic']> = { certificates: 'certificate', peers: 'peer' }

export function attentionRoute(services: Services): Route {
  return route({
    method: 'GET',
    path: '/v1/attention',
    summary: "List what needs the operator's attention, the urgent first",
    roles: [],
    result: attentionList,
    async handle() {
      const items = [...(await ofNode(services)), ...(await ofSubscribers(services))]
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

/** What `status` and `doctor` say too. Findings on calls are split below, to link each to a page. */
async function ofNode(services: Services): Promise<Item[]> {
  return (await gatherFindings(services))
    .filter(({ area, level }) => area !== 'calls' && level !== 'advice')
    .flatMap(({ area, level, message }) =>
      about(TOPIC_OF[area] ?? 'node', level === 'fault', message),
    )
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
