import { z } from 'zod'
import { at } from '../../../protocol/errors.js'
import { boundedRecord, plainText } from '../../../protocol/schema.js'
import { hashAddress } from '../../relations/hashed-address.js'
import { importWeb, webSummary } from '../../relations/import-web.js'
import { importMail, mailSummary } from '../../relations/mail/import-mail.js'
import { MAIL_LIMITS } from '../../relations/mail/mailbox.js'
import { parseMessageId } from '../../relations/message-id.js'
import {
  LIFE_DAYS,
  LONGEST_LABEL,
  RELATION_KINDS,
  type Relation,
} from '../../relations/relation.js'
import { parseContact, parseLife, parseRelationOwner } from '../../relations/terms.js'
import { type RelationView, relationView, viewOf } from '../../relations/view.js'
import type { Services } from '../../services.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'

const MOST_WEB_HEADERS = 1000

const OWNER = '/v1/relations/{owner}'
const MOST_PER_PAGE = 1000

const expiresAt = z.string().max(64).optional()
const terms = z.strictObject({
  label: plainText(LONGEST_LABEL).regex(/\S/, 'say whom it is for, such as the name of a shop'),
  expiresAt,
})
const relationPage = z.object({
  owner: z.string(),
  relations: z.array(relationView),
  next: z.string().optional(),
})
export type RelationPage = z.infer<typeof relationPage>

export function relationRoutes({ relations: { editor }, settings, env }: Services): Route[] {
  const ownerOf = (input: RouteInput<unknown, unknown>): string =>
    ownerIn(input, settings, parseRelationOwner)
  const view = (owner: string, relation: Relation): RelationView =>
    viewOf(relation, { owner, domain: settings.domain, nowMs: env.now() })
  const life = (
    body: { expiresAt?: string | undefined },
    days: number = LIFE_DAYS.others,
  ): number => parseLife(body.expiresAt, days, env.now())
  const roles = ['subscriber'] as const
  const creating = { method: 'POST', roles, result: relationView, status: 201 } as const

  return [
    route({
      method: 'GET',
      path: OWNER,
      summary: "List a subscriber's relations with their uses and callers, a page at a time",
      roles,
      query: z.strictObject({
        kind: z.enum(RELATION_KINDS).optional(),
        after: z.string().max(64).optional(),
        limit: z.coerce.number().int().min(1).max(MOST_PER_PAGE).default(MOST_PER_PAGE),
      }),
      result: relationPage,
      async handle(input) {
        const owner = ownerOf(input)
        const { relations, next } = await editor.page(owner, input.query)
        return { owner, relations: relations.map((each) => view(owner, each)), next }
      },
    }),
    route({
      ...creating,
      path: `${OWNER}/tokens`,
      summary: 'Create a secret sub-address or extension to hand out',
      body: terms.extend({ maxUses: z.int().min(1).optional() }),
      async handle(input) {
        const owner = ownerOf(input)
        const { label, maxUses: mostUses } = input.body
        const expiresMs = life(input.body, LIFE_DAYS.token)
        return view(owner, await editor.createToken(owner, { label, mostUses, expiresMs }))
      },
    }),
    route({
      ...creating,
      path: `${OWNER}/messages`,
      summary: 'Record the Message-ID of a sent mail',
      body: terms.extend({ messageId: z.string().max(1024) }),
      async handle(input) {
        const owner = ownerOf(input)
        const value = at('messageId', () => parseMessageId(input.body.messageId))
        const rest = { label: input.body.label, expiresMs: life(input.body) }
        return view(owner, await editor.add(owner, { kind: 'message', value, ...rest }))
      },
    }),
    route({
      ...creating,
      path: `${OWNER}/addresses`,
      summary: 'Record an address, or a hashed one, that a call is expected from',
      body: terms.extend({ address: z.string().max(1024), hashed: z.boolean().optional() }),
      async handle(input) {
        const owner = ownerOf(input)
        const { address, hashed, label } = input.body
        const given = at('address', () => parseContact(address, settings))
        const contact =
          hashed && given.kind === 'address'
            ? ({ kind: 'hash', value: hashAddress(given.value) } as const)
            : given
        const expiresMs = life(input.body)
        return view(owner, await editor.add(owner, { ...contact, label, expiresMs }))
      },
    }),
    route({
      method: 'POST',
      path: `${OWNER}/web`,
      summary: "Record the Correspondence-URIs in a web response's headers or HTML",
      roles,
      body: z.strictObject({
        url: z.string().max(8192),
        headers: boundedRecord(
          z.string(),
          z.union([z.string(), z.array(z.string()).max(MOST_WEB_HEADERS)]),
          MOST_WEB_HEADERS,
        ).optional(),
        html: z.string().optional(),
        expiresAt,
        dryRun: z.boolean().optional(),
      }),
      result: webSummary,
      handle: (input) =>
        importWeb(editor, {
          ...input.body,
          owner: ownerOf(input),
          locale: settings,
          expiresMs: life(input.body),
        }),
    }),
    route({
      method: 'POST',
      path: `${OWNER}/mail`,
      summary: 'Import the Message-IDs and recipients of sent mail, from an mbox or an .eml file',
      roles,
      query: z.strictObject({
        from: z.string().max(4096).optional(),
        days: z.coerce.number().int().min(1).max(LIFE_DAYS.longest).default(LIFE_DAYS.others),
        dryRun: z.stringbool().optional(),
      }),
      upload: { type: 'application/mbox', mostBytes: MAIL_LIMITS.uploadBytes },
      result: mailSummary,
      handle: (input) =>
        importMail(editor, input.upload ?? Buffer.alloc(0), {
          ...input.query,
          owner: ownerOf(input),
          locale: settings,
          nowMs: env.now(),
        }),
    }),
    route({
      method: 'POST',
      path: `${OWNER}/{id}/revoke`,
      summary: 'End a relation, and go on counting the calls that come by it',
      roles,
      result: relationView,
      async handle(input) {
        const owner = ownerOf(input)
        return view(owner, await editor.revoke(owner, input.params.id ?? ''))
      },
    }),
    route({
      method: 'DELETE',
      path: `${OWNER}/{id}`,
      summary: 'Forget a relation',
      roles,
      result: relationView,
      async handle(input) {
        const owner = ownerOf(input)
        return view(owner, await editor.remove(owner, input.params.id ?? ''))
      },
    }),
  ]
}
