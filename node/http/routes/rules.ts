import { z } from 'zod'
import { at, quote, VouchlineError } from '../../../protocol/errors.js'
import { conform } from '../../../protocol/schema.js'
import { type Rule, ruleBody, ruleName, ruleSchema } from '../../rules/rule.js'
import type { Services } from '../../services.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'
import { ruleFileRoutes } from './rule-files.js'
import { ruleTrialRoute } from './rule-trials.js'

const RULE = '/v1/rules/{owner}/{name}'

const countedRule = ruleSchema.extend({ matched: z.int(), failed: z.int() })
const ruleList = z.object({ rules: z.array(countedRule) })
export type RuleList = z.infer<typeof ruleList>
const savedRule = ruleSchema.extend({ warnings: z.array(z.string()) })
export type SavedRule = z.infer<typeof savedRule>

export function ruleRoutes(services: Services): Route[] {
  const { rules, settings } = services
  const counted = (rule: Rule): z.infer<typeof countedRule> => ({
    ...rule,
    ...rules.countsOf(rule),
  })
  const named = (input: RouteInput<unknown, unknown>): Rule =>
    find(ownerIn(input, settings), input.params.name ?? '')

  function find(owner: string, name: string): Rule {
    const rule = rules.book.of(owner).find((each) => each.name === name)
    if (rule) return rule
    throw new VouchlineError(
      'not-found',
      `${owner} has no rule ${quote(name)}; list the rules to see their names`,
    )
  }

  return [
    route({
      method: 'GET',
      path: '/v1/rules',
      summary: "List everyone's rules, or a subscriber's own",
      roles: ['subscriber'],
      result: ruleList,
      async handle({ bearer }) {
        const all =
          bearer?.role === 'admin' ? await rules.all() : rules.book.of(bearer?.subscriber ?? '')
        return { rules: all.map(counted) }
      },
    }),
    route({
      method: 'GET',
      path: '/v1/rules/{owner}',
      summary: "List an owner's rules in the order in which they are tried",
      roles: ['subscriber'],
      result: ruleList,
      handle: (input) => ({ rules: rules.book.of(ownerIn(input, settings)).map(counted) }),
    }),
    route({
      method: 'GET',
      path: RULE,
      summary: 'Show a rule',
      roles: ['subscriber'],
      result: countedRule,
      handle: (input) => counted(named(input)),
    }),
    route({
      method: 'PUT',
      path: RULE,
      summary: 'Add or replace a rule',
      roles: ['subscriber'],
      body: ruleBody,
      result: savedRule,
      async handle(input) {
        const owner = ownerIn(input, settings)
        const name = at('name', () => conform(ruleName, input.params.name))
        const rule = { owner, name, ...input.body }
        rules.allowance.take(input.bearer?.subscriber)
        const warnings = rules.book.warningsOn(rule)
        await rules.putAll([rule])
        return { ...rule, warnings }
      },
    }),
    route({
      method: 'DELETE',
      path: RULE,
      summary: 'Remove a rule',
      roles: ['subscriber'],
      result: ruleSchema,
      async handle(input) {
        const rule = named(input)
        await rules.remove(rule)
        return rule
      },
    }),
    ruleTrialRoute(services, find),
    ...ruleFileRoutes(services),
  ]
}
