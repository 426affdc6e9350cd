import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { z } from 'zod'
import type { Route } from '../../node/http/route.js'
import { apiRoutes } from '../../node/http/server.js'
import { reloaderFor } from '../../node/reloading.js'
import { openServices } from '../../node/services.js'
import { NodeFolder } from '../../node/setup/folder.js'
import { initNode } from '../../node/setup/init.js'
import { code, plain, table } from './markdown.js'

export async function apiReference(): Promise<string> {
  return table(['Route', 'Also for', 'Takes', 'Purpose'], (await routesOfNewNode()).map(row))
}

/** Routes are made from a node's services, so this opens one, with no port. */
async function routesOfNewNode(): Promise<Route[]> {
  const folder = new NodeFolder(await mkdtemp(join(tmpdir(), 'vouchline-docs-')))
  try {
    await initNode({ dir: folder.dir, domain: 'a.example' })
    const read = (): ReturnType<NodeFolder['settings']> => folder.settings({})
    const services = await openServices(folder, await read())
    const routes = apiRoutes(services, reloaderFor(services, read))
    await services.stop()
    return routes
  } finally {
    await rm(folder.dir, { recursive: true, force: true })
  }
}

function row({ method, path, roles, summary, query, body, upload }: Route): string[] {
  const takes = [
    query && `query ${fieldsOf(query)}`,
    body && `body ${fieldsOf(body)}`,
    upload && code(upload.type),
  ]
  return [
    code(`${method} ${path.replace('*}', '}')}`),
    roles === 'public' ? 'anyone' : roles.join(', '),
    takes.filter(Boolean).join('; '),
    plain(summary),
  ]
}

function fieldsOf(schema: z.ZodType): string {
  const json = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' })
  const forms = [json, ...(json.anyOf ?? json.oneOf ?? [])].flatMap(({ properties, required }) => {
    const names = Object.keys(properties ?? {})
    const marked = names.map((name) => (required?.includes(name) ? name : `${name}?`))
    return names.length > 0 ? [code(marked.join(', '))] : []
  })
  return forms.join(' or ') || 'JSON'
}
