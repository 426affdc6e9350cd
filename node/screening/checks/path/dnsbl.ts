import type { Check } from '../../check.js'

/**
 * The source on a DNS block list (Johansen and Lilakiatsakun, "A VoIP Anti-Spam System Based on
 * Modular Mechanism Design", §5.3). A listing is about conduct, so a proven identity does not
 * excuse it. Lists copy each other, so several count as one.
 */
export const dnsbl: Check = {
  name: 'dnsbl',
  weight: 40,
  group: 'path',
  run({ path }) {
    if (!path?.listings.length) return undefined
    const answers = path.listings.filter((each) => 'isListed' in each)
    const hits = answers.filter(({ isListed }) => isListed)
    const names = (hits.length > 0 ? hits : answers).map(({ list }) => list).join(', ')
    const said = names ? [`the source is ${hits.length > 0 ? '' : 'not '}listed by ${names}`] : []
    const faults = path.listings.flatMap((each) =>
      'fault' in each ? `not checked: ${each.list} ${each.fault}` : [],
    )
    return { strength: hits.length > 0 ? 1 : 0, detail: [...said, ...faults].join('; ') }
  },
}
