import { z } from 'zod'
import { at, located, quote, VouchlineError } from '../../../protocol/errors.js'
import { knownEncoding, LEGACY_ENCODING } from '../../../protocol/text.js'
import { RULE_LIMITS, type Rule } from '../../rules/rule.js'
import { describeRule } from '../../rules/rule-book.js'
import type { WrittenRule } from '../../rules/turtle-reader.js'
import type { Services } from '../../services.js'
import { DOMAIN_OWNER, parseOwner } from '../../subscribers/owner.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route, TextReply } from '../route.js'

const MOST_WARNINGS = 20
/** In single rules that a subscriber could have sent instead. */
const IMPORT_COST = 10
const TURTLE = 'text/turtle'

const flag = z.stringbool('write true or false').optional()
const ruleFile = z.object({ count: z.int(), turtle: z.string() })
export type RuleFile = z.infer<typeof ruleFile>
const ruleImport = z.object({
  imported: z.int(),
  /** Of the imported, those that took the place of a rule of their name. */
  replaced: z.int(),
  removed: z.int(),
  /** Rules of other owners than the one asked for. */
  skipped: z.int(),
  warnings: z.array(z.string()),
})
export type RuleImport = z.infer<typeof ruleImport>

export function ruleFileRoutes({ rules, settings }: Services): Route[] {
  /** Undefined stands for everyone. */
  function askedOwner(
    input: RouteInput<{ owner?: string | undefined }, unknown>,
  ): string | undefined {
    const owner = input.query.owner ?? input.bearer?.subscriber
    if (owner === undefined && input.bearer?.role === 'admin') return undefined
    return ownerIn({ ...input, params: { owner: owner ?? '' } }, settings)
  }

  function owned(written: WrittenRule, only: string | undefined): Rule[] {
    const { owner: text = only ?? DOMAIN_OWNER } = written
    try {
      const owner = at('vl:owner', () => parseOwner(text, settings))
      return only === undefined || owner === only ? [{ ...written, owner }] : []
    } catch (error) {
      if (only !== undefined) return []
      if (!(error instanceof VouchlineError)) throw error
      const cure = `or import only the domain's rules, with --owner domain (by HTTP, ?owner=domain)`
      throw located(
        `rule ${quote(written.name)}`,
        new VouchlineError(error.code, `${error.message}, ${cure}`),
      )
    }
  }

  return [
    route({
      method: 'GET',
      path: '/v1/rule-files',
      summary: 'Export rules as Turtle',
      roles: ['subscriber'],
      query: z.strictObject({
        owner: z.string().optional(),
        format: z.enum(['json', 'turtle']).optional(),
      }),
      result: ruleFile,
      async handle(input) {
        const owner = askedOwner(input)
        const { writeTurtle } = await import('../../rules/turtle.js')
        const all = owner === undefined ? await rules.all() : rules.book.of(owner)
        const turtle = writeTurtle(all)
        if (input.query.format !== 'turtle') return { count: all.length, turtle }
        return new TextReply(turtle, `${TURTLE}; charset=utf-8`)
      },
    }),
    route({
      method: 'POST',
      path: '/v1/rule-files',
      summary: 'Import all the rules of a Turtle file, or none',
      roles: ['subscriber'],
      query: z.strictObject({ owner: z.string().optional(), replace: flag, dryRun: flag }),
      upload: { type: TURTLE, mostBytes: RULE_LIMITS.fileBytes },
      result: ruleImport,
      async handle(input) {
        const { upload = Buffer.alloc(0), query, bearer } = input
        const only = askedOwner(input)
        if (bearer?.role !== 'admin' && upload.length > RULE_LIMITS.subscriberFileBytes)
          throw new VouchlineError(
            'too-large',
            `the file is over the limit of ${RULE_LIMITS.subscriberFileBytes} bytes`,
          )
        rules.allowance.take(bearer?.subscriber, IMPORT_COST)
        const { readTurtle } = await import('../../rules/turtle-reader.js')
        const written = await readTurtle(upload)
        const taken = written.flatMap((rule) => owned(rule, only))
        if (taken.length === 0 && written.length > 0) {
          const cure = 'change their vl:owner, or leave it out'
          throw new VouchlineError('invalid-input', `none of its rules belongs to ${only}; ${cure}`)
        }
        const owners = only === undefined ? taken.map(({ owner }) => owner) : [only]
        const replacing = query.replace ? owners : []
        const changed = await rules.putAll(taken, { replacing, dryRun: query.dryRun })
        const warnings = taken
          .slice(0, RULE_LIMITS.domainRules)
          .flatMap((rule) =>
            rules.book.warningsOn(rule).map((text) => `${describeRule(rule)}: ${text}`),
          )
          .slice(0, MOST_WARNINGS)
        if (!knownEncoding(upload))
          warnings.unshift(
            `it is not UTF-8, and was read as ${LEGACY_ENCODING}; if its accents came out wrong, save it as UTF-8`,
          )
        return {
          imported: taken.length,
          ...changed,
          skipped: written.length - taken.length,
          warnings,
        }
      },
    }),
  ]
}
