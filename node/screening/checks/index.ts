import type { Check } from '../check.js'
import { domain } from './domain.js'
import { domainStanding } from './domain-standing.js'
import { emergency } from './emergency.js'
import { list } from './list.js'
import { ownReport } from './own-report.js'
import { PATH_CHECKS } from './path/index.js'
import { reputation } from './reputation.js'
import { scorecard } from './scorecard.js'
import { shaken } from './shaken.js'
import { stranger } from './stranger.js'

/** In order of precedence, for rulings and within a group's cap. */
export const CHECKS: readonly Check[] = [
  emergency,
  list,
  stranger,
  scorecard,
  shaken,
  domain,
  ...PATH_CHECKS,
  reputation,
  ownReport,
  domainStanding,
]
