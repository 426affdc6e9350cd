import { z } from 'zod'
import { at, quote, VouchlineError } from '../../../protocol/errors.js'
import { parseSipMessage } from '../../../protocol/sip/message.js'
import type { CallRecord } from '../../history/call-log.js'
import { type Rule, ruleBody, ruleName } from '../../rules/rule.js'
import { type Call, callRequest } from '../../screening/call.js'
import { RuleTrials, suppositions, trialResult } from '../../screening/rule-trial.js'
import type { Services } from '../../services.js'
import { DOMAIN_OWNER } from '../../subscribers/owner.js'
import { ownerIn } from '../owner.js'
import { type Route, route } from '../route.js'

const trialRequest = z.strictObject({
  /** Of a saved rule, or of the one that `rule` would replace. */
  name: ruleName.optional(),
  rule: ruleBody.optional(),
  call: callRequest.optional(),
  sip: z.string().optional(),
  /** The trunk of `sip`. */
  source: callRequest.shape.source,
  id: z.string().max(256).optional(),
  ...suppositions.shape,
})
export type TrialRequest = z.input<typeof trialRequest>

export function ruleTrialRoute(
  services: Services,
  find: (owner: string, name: string) => Rule,
): Route {
  const { rules, screener, callReader, callLog, settings } = services
  const trials = new RuleTrials(rules, screener)
  const concerns = ({ owner }: Rule, call: Parameters<typeof rules.subscriberOf>[0]): boolean =>
    owner === DOMAIN_OWNER || rules.subscriberOf(call) === owner

  function logged(draft: Rule, id: string): CallRecord {
    const record = callLog.get(id)
    if (!record || !concerns(draft, record))
      throw new VouchlineError(
        'not-found',
        `no call of ${draft.owner} has the id ${quote(id)}; pass a verdict's id`,
      )
    if (record.direction === draft.on) return record
    throw refusal(`that call was ${record.direction}, and the rule is for ${draft.on} calls`)
  }

  function described(draft: Rule, { call, sip = '', source }: TrialRequest): Call {
    const read = call
      ? at('call', () => callReader.fromRequest(call, draft.on))
      : callReader.fromSip(
          at('sip', () => readRequest(sip)),
          draft.on,
          source,
        )
    if (concerns(draft, { ...read, caller: read.caller.address, withheld: false })) return read
    const side = draft.on === 'inbound' ? 'to' : 'from'
    throw refusal(`this rule meets only calls ${side} ${draft.owner}; describe one of those`)
  }

  return route({
    method: 'POST',
    path: '/v1/rule-trials/{owner}',
    summary: 'Try a saved rule or a draft on a described, raw or logged call',
    roles: ['subscriber'],
    audit: false,
    body: trialRequest,
    result: trialResult,
    handle(input) {
      const owner = ownerIn(input, settings)
      rules.allowance.take(input.bearer?.subscriber)
      const { name, rule, call, sip, id, score, identity, time } = input.body
      if (!rule && name === undefined) throw refusal('pass the "name" of a saved rule, or a "rule"')
      if ([call, sip, id].filter((each) => each !== undefined).length !== 1)
        throw refusal('pass one of "call", "sip" and "id"')
      const draft = rule ? { owner, name: name ?? 'draft', ...rule } : find(owner, name ?? '')
      rules.book.conditionOf(draft)
      const supposed = { score, identity, time }
      if (id !== undefined) return trials.logged(draft, logged(draft, id), supposed)
      return input.bearer?.role === 'admin'
        ? trials.screened(draft, described(draft, input.body), supposed)
        : trials.unscreened(draft, described(draft, input.body), supposed)
    },
  })
}

/** A request that was pasted or saved has often lost its returns, or its last empty line. */
function readRequest(text: string): Parameters<Services['callReader']['fromSip']>[0] {
  const [head = '', ...rest] = text.trimStart().replace(/\r?\n/g, '\r\n').split('\r\n\r\n')
  const [, declared] = /^(?:content-length|l) *: *(\d+)/im.exec(head) ?? []
  const body = rest.join('\r\n\r\n')
  const length = Math.min(Number(declared), Buffer.byteLength(body))
  const [startLine = '', ...lines] = head.trimEnd().split('\r\n')
  const mended = [startLine.trimEnd(), ...lines]
    .join('\r\n')
    .replace(/^((?:content-length|l) *: *)\d+/im, `$1${length}`)
  const message = parseSipMessage(`${mended}\r\n\r\n${body}`)
  if (message.kind === 'request') return message
  throw new VouchlineError('invalid-sip', 'it is a SIP response; pass the request')
}

function refusal(why: string): VouchlineError {
  return new VouchlineError('invalid-input', why)
}
