import { SEARCH_METHODS } from '../../protocol/referral.js'
import { POLICIES, simulate } from './referrals.js'

const SEEDS = [1, 2, 3]
const percent = (share: number) => `${(100 * share).toFixed(1)}%`
const cases = Object.keys(POLICIES).flatMap((policy) => [
  ...SEARCH_METHODS.map((method) => ({ policy, method, tricked: 3 })),
  { policy, method: 'flood', tricked: 10 },
])

const table = []
for (const each of cases) {
  const runs = []
  for (const seed of SEEDS) runs.push(await simulate({ ...each, seed }))
  const mean = (figure: string) => runs.reduce((sum, run) => sum + run[figure], 0) / runs.length
  if (table.length === 0) {
    console.log(
      `${mean('wantedCalls')} real wanted calls, ${mean('unlistedWantedCalls')} of them from callers on no list. Spam is simulated.`,
    )
  }
  table.push({
    'rings if': each.policy,
    method: each.method,
    tricked: each.tricked,
    'spam refused': percent(mean('spamRefused')),
    'wanted lost': percent(mean('wantedLost')),
    'of unlisted wanted': percent(mean('unlistedWantedLost')),
    'messages a search': Math.round(mean('messagesPerSearch')),
  })
}
console.table(table)
