import { z } from 'zod'
import { plainText } from '../../protocol/schema.js'
import { ACTIONS } from '../../protocol/verdict.js'
import { DIRECTIONS } from '../history/call-record.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'

export const RULE_LIMITS = {
  conditionLength: 4096,
  domainRules: 200,
  subscriberRules: 20,
  /** Of the patterns in one rule, and of those in all of one subscriber's rules. */
  patternWeight: 1000,
  fileBytes: 32 * 1024 * 1024,
  subscriberFileBytes: 512 * 1024,
} as const

/** Half of a surrogate pair could not be written to a file and read back. */
const isUnicode = (text: string): boolean => !/\p{Cs}/u.test(text)
const NOT_UNICODE = 'it is not valid Unicode'

export const ruleName = plainText(100)
  .refine(isUnicode, NOT_UNICODE)
  .refine(
    (name) => name === name.trim() && !/^\.{0,2}$/.test(name),
    'write a word or a few, such as premium-rate, with no space at either end',
  )

export const ruleBody = z.strictObject({
  on: z.enum(DIRECTIONS, 'write inbound or outbound'),
  when: z
    .string('write a condition in CEL, such as score >= 60')
    .max(RULE_LIMITS.conditionLength, `it is over ${RULE_LIMITS.conditionLength} characters`)
    .refine(isUnicode, NOT_UNICODE),
  then: z.enum(ACTIONS, `write one of ${ACTIONS.join(', ')}`),
  priority: z.int('write a whole number').min(-1000).max(1000).default(0),
  enabled: z.boolean('write true or false').default(true),
  note: z.string().max(500).refine(isUnicode, NOT_UNICODE).optional(),
})

export const ruleSchema = z.strictObject({ owner: z.string(), name: ruleName, ...ruleBody.shape })
export type Rule = z.infer<typeof ruleSchema>

/** Exceptions come before what they excuse from, and of two thresholds the harsher is met first. */
export function byPrecedence(one: Rule, other: Rule): number {
  const rank = ({ then }: Rule): number => (then === 'allow' ? Infinity : ACTIONS.indexOf(then))
  return (
    other.priority - one.priority ||
    (one.then === other.then ? 0 : rank(other) - rank(one)) ||
    (one.name < other.name ? -1 : 1)
  )
}

export function mostRulesOf(owner: string): number {
  return owner === DOMAIN_OWNER ? RULE_LIMITS.domainRules : RULE_LIMITS.subscriberRules
}
