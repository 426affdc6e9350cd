import { z } from 'zod'
import { VouchlineError } from '../../../protocol/errors.js'
import { parseSipMessage, SIP_LIMITS } from '../../../protocol/sip/message.js'
import { summarizeVerdict, type Verdict, verdictSchema } from '../../../protocol/verdict.js'
import { DIRECTIONS, type Direction } from '../../history/call-log.js'
import { type Call, type CallReader, type CallRequest, callRequest } from '../../screening/call.js'
import type { Services } from '../../services.js'
import { type Route, type RouteInput, route, TextReply } from '../route.js'
import { actionText, fieldLine, replyForm } from '../verdict-text.js'

const postQuery = replyForm.extend({ source: callRequest.shape.source })
const getQuery = callRequest.omit({ headers: true, body: true }).extend(replyForm.shape)
const rawRequest = { type: 'message/sip', mostBytes: SIP_LIMITS.messageBytes }

type Posted = RouteInput<{ source?: string | undefined }, CallRequest> & {
  upload: Buffer | undefined
}

function readPosted(
  callReader: CallReader,
  { upload, body, query }: Posted,
  direction: Direction,
): Call {
  if (!upload)
    return callReader.fromRequest({ ...body, source: body.source ?? query.source }, direction)
  const message = parseSipMessage(upload)
  if (message.kind === 'request') return callReader.fromSip(message, direction, query.source)
  throw new VouchlineError('invalid-sip', 'the body is a SIP response; send the request')
}

/** The routes by which a proxy asks about a call, which `decide` answers. */
export function callRoutes(
  { callReader }: Services,
  decide: (call: Call) => Verdict | Promise<Verdict>,
): Route[] {
  async function screen(
    call: Call,
    input: RouteInput<z.infer<typeof replyForm>, unknown>,
  ): Promise<Verdict | TextReply> {
    const verdict = await decide(call)
    input.setHeader('Vouchline-Verdict', summarizeVerdict(verdict))
    const { format, fields } = input.query
    if (fields) return new TextReply(fieldLine(verdict, fields))
    return format === 'text' ? new TextReply(actionText(verdict, call.direction)) : verdict
  }

  const door = (path: string, direction: Direction, summary: string): Route[] => [
    route({
      method: 'POST',
      path,
      summary,
      roles: ['proxy'],
      query: postQuery,
      body: callRequest,
      upload: rawRequest,
      result: verdictSchema,
      audit: false,
      handle: (input) => screen(readPosted(callReader, input, direction), input),
    }),
    route({
      method: 'GET',
      path,
      summary: `${summary}, from a dialplan`,
      roles: ['proxy'],
      query: getQuery,
      result: verdictSchema,
      handle: (input) => screen(callReader.fromRequest(input.query, direction), input),
    }),
  ]

  return [
    ...door('/v1/screen', 'inbound', 'Screen an inbound call'),
    ...door('/v1/outbound', 'outbound', "Sign an authenticated subscriber's call"),
  ]
}

export function screeningRoutes(services: Services): Route[] {
  const { callReader, screener } = services
  return [
    ...callRoutes(services, (call) => screener.screen(call)),
    route({
      method: 'POST',
      path: '/v1/check',
      summary: 'Explain what a call would get, and record nothing',
      roles: [],
      query: postQuery
        .omit({ format: true, fields: true })
        .extend({ direction: z.enum(DIRECTIONS).default('inbound') }),
      body: callRequest,
      upload: rawRequest,
      result: verdictSchema,
      audit: false,
      handle: (input) => screener.explain(readPosted(callReader, input, input.query.direction)),
    }),
  ]
}
