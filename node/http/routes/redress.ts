import { z } from 'zod'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import type { CallRecord } from '../../history/call-log.js'
import { extensionOf, MOST_RECORDING_BYTES, type Recording } from '../../policy/recordings.js'
import { CARD_PATH, CERTIFICATE_PATH } from '../../policy/redress.js'
import { reportReceipt } from '../../reputation/opinions.js'
import type { Services } from '../../services.js'
import { FileReply, type Route, type RouteInput, route } from '../route.js'
import { recordingView, reviewRoutes } from './reviews.js'

const recordingReceipt = recordingView.extend({ id: z.string(), detail: z.string() })
export type RecordingReceipt = z.infer<typeof recordingReceipt>

export function redressRoutes(services: Services): Route[] {
  const { redress } = services
  const published = (
    path: string,
    summary: string,
    type: string,
    read: (process?: string) => Promise<string>,
  ): Route =>
    route({
      method: 'GET',
      path,
      summary,
      roles: 'public',
      query: z.object({
        process: z
          .string()
          .regex(/^\w{1,128}$/, 'write a peer id')
          .optional(),
      }),
      produces: type,
      result: z.string(),
      handle: async ({ query }) => new FileReply(Buffer.from(await read(query.process)), type),
    })
  return [
    published(CARD_PATH, 'The signed contact card that a 608 points to', 'application/jose', () =>
      redress.card(),
    ),
    published(
      CERTIFICATE_PATH,
      'The certificate that the contact card is signed under',
      'application/pem-certificate-chain',
      (process) => redress.certificate(process),
    ),
    ...recordingRoutes(services),
    ...reviewRoutes(services),
  ]
}

function recordingRoutes({ redress: { reviews }, callLog, feedback, store }: Services): Route[] {
  function callIn({ params: { id = '' }, bearer }: RouteInput<unknown, unknown>): CallRecord {
    const call = callLog.get(id) ?? reviews.get(id)?.call
    const isOwn = bearer?.role !== 'subscriber' || bearer.subscriber === call?.callee
    if (call?.direction === 'inbound' && isOwn) return call
    const cure = 'pass the id of a recent verdict'
    throw new VouchlineError('not-found', `no inbound call has the id ${quote(id)}; ${cure}`)
  }

  function recordingOf({ id }: CallRecord): Recording {
    const recording = reviews.get(id)?.recording
    if (recording) return recording
    throw new VouchlineError('not-found', 'no recording is kept for that call')
  }

  const path = '/v1/reports/{id}/recording'
  return [
    route({
      method: 'PUT',
      path,
      summary: 'Report a call as spam, with a recording for an administrator to review',
      roles: ['proxy', 'subscriber'],
      upload: { type: 'audio/*', mostBytes: MOST_RECORDING_BYTES },
      result: recordingReceipt.extend(reportReceipt.shape),
      async handle(input) {
        const call = callIn(input)
        const audio = input.upload ?? Buffer.alloc(0)
        const replaced = reviews.get(call.id)?.recording
        const recording = reviews.recordings.admit(audio, call.callee, replaced)
        reviews.noteReport(call, 'report')
        reviews.attach(call.id, audio, recording)
        // Its commit stores the report and the recording together.
        const receipt = await feedback.report(call, true)
        return {
          ...receipt,
          ...recording,
          detail: `the recording is kept for review; ${receipt.detail}`,
        }
      },
    }),
    route({
      method: 'GET',
      path,
      summary: "Fetch a report's recording",
      roles: ['subscriber'],
      produces: 'audio/*',
      result: z.string(),
      handle(input) {
        const call = callIn(input)
        const recording = recordingOf(call)
        const audio = reviews.recordings.get(call.id) ?? Buffer.alloc(0)
        return new FileReply(audio, recording.type, `${call.id}.${extensionOf(recording)}`)
      },
    }),
    route({
      method: 'DELETE',
      path,
      summary: "Delete a report's recording, and leave the report",
      roles: ['subscriber'],
      result: recordingReceipt,
      async handle(input) {
        const call = callIn(input)
        const recording = recordingOf(call)
        reviews.detach(call.id)
        await store.commit()
        return { id: call.id, ...recording, detail: 'the recording is deleted' }
      },
    }),
  ]
}
