import { z } from 'zod'
import { isoDate } from '../../../protocol/time.js'
import { auditPage } from '../../care/audit.js'
import type { Services } from '../../services.js'
import { type Reloader, reloadResult } from '../../setup/reload.js'
import { FileReply, type Route, route } from '../route.js'
import { peopleRoutes } from './people.js'

export function careRoutes(services: Services): Route[] {
  const { audit, settings, env } = services
  return [
    ...peopleRoutes(services),
    route({
      method: 'GET',
      path: '/v1/backup',
      summary: "Download a backup, with the node's keys",
      roles: [],
      result: z.string(),
      produces: 'application/gzip',
      audit: true,
      async handle() {
        // Loaded late, so that no other command pays for the archive library.
        const { streamBackup } = await import('../../care/backup/backup.js')
        const name = `${settings.domain}-${isoDate(env.now())}.tar.gz`
        return new FileReply(await streamBackup(services), 'application/gzip', name)
      },
    }),
    route({
      method: 'GET',
      path: '/v1/audit',
      summary: 'List who changed what, newest first',
      roles: [],
      query: z.strictObject({
        limit: z.coerce.number().int().min(1).max(1000).default(50),
        before: z
          .string()
          .regex(/^[\da-f]{20}$/, 'pass the "next" of the page before')
          .optional(),
        since: z
          .union([z.iso.date(), z.iso.datetime({ offset: true })], {
            error: 'write a date such as 2030-01-31, or a time such as 2030-01-31T09:00:00Z',
          })
          .optional(),
        search: z.string().max(256).optional(),
      }),
      result: auditPage,
      handle: ({ query: { since, ...query } }) =>
        audit.page({ ...query, sinceMs: since === undefined ? undefined : Date.parse(since) }),
    }),
  ]
}

export function reloadRoute(reloader: Reloader): Route {
  return route({
    method: 'POST',
    path: '/v1/reload',
    summary: 'Read the settings again',
    roles: [],
    result: reloadResult,
    handle: () => reloader.reload(),
  })
}
