import type { Check } from '../check.js'
import { assessment } from './assessment.js'
import { BEHAVIOUR_CHECKS } from './behaviour/index.js'
import { challenge } from './challenge.js'
import { crossMedia } from './cross-media.js'
import { domain } from './domain.js'
import { domainStanding } from './domain-standing.js'
import { emergency } from './emergency.js'
import { expandedWhitelist } from './expanded-whitelist.js'
import { learntContact } from './learnt-contact.js'
import { list } from './list.js'
import { minimumScore } from './minimum-score.js'
import { origin } from './origin.js'
import { ownReport } from './own-report.js'
import { PATH_CHECKS } from './path/index.js'
import { referral } from './referral.js'
import { reputation } from './reputation.js'
import { scorecard } from './scorecard.js'
import { shaken } from './shaken.js'
import { signerStanding } from './signer-standing.js'
import { STAGE_CHECKS } from './stages.js'
import { stranger } from './stranger.js'

/** In order of precedence, for rulings and within a group's cap. */
export const CHECKS: readonly Check[] = [
  emergency,
  origin,
  list,
  minimumScore,
  ...STAGE_CHECKS,
  challenge,
  stranger,
  crossMedia,
  referral,
  expandedWhitelist,
  learntContact,
  scorecard,
  assessment,
  shaken,
  domain,
  ...PATH_CHECKS,
  reputation,
  ownReport,
  domainStanding,
  signerStanding,
  ...BEHAVIOUR_CHECKS,
]
