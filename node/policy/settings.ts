import { z } from 'zod'
import { flag, listOf, oneOf, section, whole, written } from '../setup/setting-types.js'
import { DEFAULT_BANDS, NEVER } from './bands.js'
import {
  checkBands,
  checkPeriod,
  type FullPolicy,
  MOST_PERIODS,
  NONE,
  TEXTS,
  TREATMENTS,
} from './policy.js'
import { DAYS } from './schedule.js'

function text(name: keyof typeof TEXTS): z.ZodType<string, string> {
  return written(TEXTS[name].expected, TEXTS[name].read)
}

const band = whole(1, NEVER)
const eachBand = {
  label: band.optional().describe('The score from which a call is labelled.'),
  delay: band.optional().describe('The score from which a caller must try again later.'),
  challenge: band
    .optional()
    .describe('The score from which a caller is challenged: 75 unless any band is written.'),
  voicemail: band.optional().describe('The score from which a call goes to voicemail.'),
  reject: band.optional().describe('The score from which a call is rejected; 101 for none.'),
}

/** Whoever writes bands gets a challenge only by naming it. */
const bands = z
  .strictObject({
    ...eachBand,
    label: band.default(DEFAULT_BANDS.label).describe(eachBand.label.description ?? ''),
    reject: band.default(DEFAULT_BANDS.reject).describe(eachBand.reject.description ?? ''),
  })
  .superRefine(checkBands)
  .default(DEFAULT_BANDS)

const period = z
  .strictObject({
    days: listOf(oneOf(DAYS), DAYS.length).optional(),
    from: text('time').optional(),
    to: text('time').optional(),
    bands: z.strictObject(eachBand).superRefine(checkBands).optional(),
    withheld: oneOf(TREATMENTS).optional(),
  })
  .superRefine(checkPeriod)

export const policySettings: z.ZodType<FullPolicy> = section({
  bands,
  withheld: oneOf(TREATMENTS).default('screen').describe('The least that a withheld caller gets.'),
  voicemail: text('voicemail').default(NONE).describe('Where the voicemail action sends a call.'),
  prefix: text('prefix').default('Spam?').describe("Put before a labelled caller's name."),
  timeZone: text('timeZone').default('UTC').describe('The zone that schedules are read in.'),
  schedule: z
    .array(period)
    .max(MOST_PERIODS)
    .default([])
    .describe('Periods of the week with bands or a withheld treatment of their own.'),
  monitor: flag.default(false).describe('Record each verdict, and let every call ring.'),
  neverReject: flag.default(false).describe('Refuse no call: label it or send it to voicemail.'),
})
