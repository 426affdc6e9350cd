import { z } from 'zod'
import { problemSchema } from './problems.js'
import type { Route } from './route.js'

function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: 'any' })
  return rest
}

function operation(route: Route): object {
  const inPath = [...route.path.matchAll(/\{(\w+)/g)].map(([, name]) => {
    return { name, in: 'path', required: true, schema: { type: 'string' } }
  })
  const query = route.query && jsonSchema(route.query, 'input')
  const inQuery = Object.entries(query?.properties ?? {}).map(([name, schema]) => {
    return { name, in: 'query', required: query?.required?.includes(name) ?? false, schema }
  })
  const content = {
    ...(route.body && { 'application/json': { schema: jsonSchema(route.body, 'input') } }),
    ...(route.upload && { [route.upload.type]: { schema: { type: 'string' } } }),
  }
  const resultType =
    route.produces ?? (route.result instanceof z.ZodString ? 'text/plain' : 'application/json')
  return {
    summary: route.summary,
    ...(route.roles === 'public'
      ? { security: [] }
      : { description: `Roles: ${['admin', ...route.roles].join(', ')}.` }),
    parameters: [...inPath, ...inQuery],
    ...(Object.keys(content).length > 0 && { requestBody: { content } }),
    responses: {
      [route.status ?? 200]: {
        description: 'Success',
        content: { [resultType]: { schema: jsonSchema(route.result, 'output') } },
      },
      default: {
        description: 'A problem (RFC 9457)',
        content: {
          'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } },
        },
      },
    },
  }
}

export function openApiDocument(routes: readonly Route[]): Record<string, unknown> {
  const paths: Record<string, Record<string, object>> = {}
  for (const route of routes) {
    const path = route.path.replace('*}', '}')
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operation(route) }
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Vouchline', version: '1' },
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: { Problem: jsonSchema(problemSchema, 'output') },
    },
  }
}
