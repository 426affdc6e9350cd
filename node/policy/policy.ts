import { z } from 'zod'
import { quote } from '../../protocol/errors.js'
import { BAND_ACTIONS, type Bands, disorderIn, NEVER } from './bands.js'
import { isPrefix, LONGEST_PREFIX } from './labels.js'
import { DAYS, isTimeZone, readTimeOfDay, type Span } from './schedule.js'
import { isVoicemailTarget } from './voicemail.js'

/** `screen` judges a withheld caller like any other. The rest are the least that one gets. */
export const TREATMENTS = ['screen', 'label', 'challenge', 'voicemail', 'reject'] as const
export type Treatment = (typeof TREATMENTS)[number]

export const MOST_PERIODS = 20
/** Turns off a voicemail target or a prefix that would otherwise be inherited. */
export const NONE = 'none'

export interface Period extends Span {
  bands?: Bands | undefined
  withheld?: Treatment | undefined
}

/** A policy with nothing left to inherit. */
export interface FullPolicy {
  bands: Bands
  withheld: Treatment
  voicemail: string
  prefix: string
  timeZone: string
  schedule: Period[]
  monitor: boolean
  neverReject: boolean
}

/** What one owner has chosen. */
export type Policy = { [Field in keyof FullPolicy]?: FullPolicy[Field] | undefined }

export const MODES = ['monitor', 'neverReject'] as const

/** Text fields, which the settings file and the API read alike. */
export const TEXTS = {
  time: { expected: 'a time of day such as 07:30 or 22:00', read: readTimeOfDay },
  timeZone: {
    expected: 'a time zone such as Europe/Berlin or UTC',
    read: (text: string) => (isTimeZone(text) ? text : undefined),
  },
  voicemail: {
    expected: `a SIP URI such as sip:{user}@voicemail.a.example, or ${NONE}`,
    read: (text: string) => (text === NONE || isVoicemailTarget(text) ? text : undefined),
  },
  prefix: {
    expected: `up to ${LONGEST_PREFIX} letters, digits and plain marks such as Spam?, or ${NONE}`,
    read: (text: string) => (isPrefix(text) ? text.trim() : undefined),
  },
} as const

export function checkBands(bands: Bands, context: z.RefinementCtx): void {
  const message = disorderIn(bands)
  if (message) context.addIssue({ code: 'custom', message })
}

export function checkPeriod(period: Period, context: z.RefinementCtx): void {
  const { days, from = '00:00', to = '24:00', bands, withheld } = period
  const refuse = (message: string): void => context.addIssue({ code: 'custom', message })
  if (!bands && !withheld) refuse('the period changes nothing; give it bands or withheld')
  if (days?.length === 0) refuse('days is empty; leave it out for every day')
  if (from === '24:00') refuse('a period cannot start at 24:00; write 00:00')
  else if (from === to) refuse('from and to are the same; leave both out for the whole day')
}

function text({ expected, read }: (typeof TEXTS)[keyof typeof TEXTS]): z.ZodString {
  return z
    .string()
    .overwrite((value) => read(value) ?? value)
    .refine((value) => read(value) !== undefined, {
      error: ({ input }) => `${quote(String(input))} is not ${expected}`,
    })
}

const score = `write a whole score from 1 to ${NEVER - 1}`
const band = z.int(score).min(1, score).max(NEVER, score).optional()
const bands: z.ZodType<Bands> = z
  .strictObject(Object.fromEntries(BAND_ACTIONS.map((action) => [action, band])))
  .superRefine(checkBands)
const withheld = z.enum(TREATMENTS)

const period = z
  .strictObject({
    days: z.array(z.enum(DAYS)).max(DAYS.length).optional(),
    from: text(TEXTS.time).optional(),
    to: text(TEXTS.time).optional(),
    bands: bands.optional(),
    withheld: withheld.optional(),
  })
  .superRefine(checkPeriod)

export const fullPolicySchema = z.strictObject({
  bands,
  withheld,
  voicemail: text(TEXTS.voicemail),
  prefix: text(TEXTS.prefix),
  timeZone: text(TEXTS.timeZone),
  schedule: z.array(period).max(MOST_PERIODS),
  monitor: z.boolean(),
  neverReject: z.boolean(),
}) satisfies z.ZodType<FullPolicy>

export const policySchema = fullPolicySchema.partial() satisfies z.ZodType<Policy>

/** The nearer choice wins, field by field. A mode is on once anyone turns it on. */
export function inherit(base: FullPolicy, own: Policy): FullPolicy {
  return {
    bands: own.bands ?? base.bands,
    withheld: own.withheld ?? base.withheld,
    voicemail: own.voicemail ?? base.voicemail,
    prefix: own.prefix ?? base.prefix,
    timeZone: own.timeZone ?? base.timeZone,
    schedule: own.schedule ?? base.schedule.flatMap((each) => unchosen(each, own)),
    monitor: base.monitor || !!own.monitor,
    neverReject: base.neverReject || !!own.neverReject,
  }
}

/** An inherited period does not override what the owner has chosen for all hours. */
function unchosen(period: Period, own: Policy): Period[] {
  const bands = own.bands ? undefined : period.bands
  const withheld = own.withheld ? undefined : period.withheld
  return bands || withheld ? [{ ...period, bands, withheld }] : []
}
