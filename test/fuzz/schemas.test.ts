import { expect, test } from 'vitest'
import { z } from 'zod'
import { allRoutes } from '../../node/http/routes/index.js'
import { loneNode } from '../support/nodes.js'
import { PEER_SEEDS } from './targets/peers.js'
import { SIGNED_SEEDS } from './targets/tokens.js'

/** The paths of the lists and maps that may have any number of entries. */
function unbounded(schema, path: string): string[] {
  if (typeof schema !== 'object' || schema === null) return []
  const isList = schema.type === 'array' && !schema.prefixItems && !schema.maxItems
  const isMap = schema.propertyNames && !schema.propertyNames.enum && !schema.maxProperties
  const below = Object.entries(schema).flatMap(([key, each]) => unbounded(each, `${path}.${key}`))
  return isList || isMap ? [path, ...below] : below
}

// Zod makes a costly issue for each unfit entry, unless a limit turns the whole away first.
test('every list and map in a request, a token or a peer message has a limit', async () => {
  const { services } = await loneNode()
  const schemas = [
    ...allRoutes(services).map(({ method, path, body }) => [`${method} ${path}`, body]),
    ...SIGNED_SEEDS.map(([{ typ, claims }]) => [typ, claims]),
    ...PEER_SEEDS.flatMap(([{ name, request, reply }]) => [request, reply].map((it) => [name, it])),
  ]
  const found = (name, schema) =>
    unbounded(z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }), name)
  expect(found('planted', z.object({ a: z.array(z.record(z.string(), z.int())) }))).toHaveLength(2)
  expect(
    schemas.flatMap(([name, schema]) => (schema instanceof z.ZodType ? found(name, schema) : [])),
  ).toEqual([])
})
