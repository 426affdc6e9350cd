import type { Check } from '../../check.js'
import { beginnerQuota } from './beginner-quota.js'
import { callDiversity } from './call-diversity.js'
import { callIncrease } from './call-increase.js'
import { callPace } from './call-pace.js'
import { callProportion } from './call-proportion.js'
import { callback } from './callback.js'
import { callerReputation } from './caller-reputation.js'
import { campaign } from './campaign.js'
import { durationTest } from './duration-test.js'
import { impossibleNumber } from './impossible-number.js'
import { numberHopping } from './number-hopping.js'
import { prediction } from './prediction.js'
import { rateLimit } from './rate-limit.js'
import { ratios } from './ratios.js'
import { reception } from './reception.js'
import { refusedPayments } from './refused-payments.js'
import { returnCalls } from './return-calls.js'
import { sequentialDialling } from './sequential-dialling.js'
import { shortCalls } from './short-calls.js'
import { signalling } from './signalling.js'
import { sourceStanding } from './source-standing.js'
import { unusedNumber } from './unused-number.js'
import { wrongNumbers } from './wrong-numbers.js'

export const BEHAVIOUR_CHECKS: readonly Check[] = [
  campaign,
  numberHopping,
  sourceStanding,
  reception,
  durationTest,
  signalling,
  prediction,
  shortCalls,
  callerReputation,
  wrongNumbers,
  unusedNumber,
  sequentialDialling,
  impossibleNumber,
  callPace,
  callDiversity,
  beginnerQuota,
  ratios,
  callIncrease,
  callProportion,
  rateLimit,
  refusedPayments,
  callback,
  returnCalls,
]
