import type { Route } from '../../../node/http/route.js'
import { allRoutes } from '../../../node/http/routes/index.js'
import type { Target } from '../target.js'
import { readJson } from '../targets/peers.js'
import { node } from './node.js'
import { CALL, CALL_ID, EXCEPTIONS, FIELDS, UPLOADS } from './route-seeds.js'

/** It would dial the peers that a mutation names. Its parsers have targets of their own. */
const LEFT_OUT = ['/v1/join']

const { id } = JSON.parse((await node.http('POST', '/v1/screen', JSON.stringify(CALL))).text)
const namesIn = (schema) => Object.keys(schema?.shape ?? {})
const TOO_DEEP = `${'{"a":'.repeat(10_000)}1${'}'.repeat(10_000)}`
/** JSON.stringify overflows its stack where JSON.parse does not, so the deep part is put in as text. */
function written(value: unknown, depth = 0): string | undefined {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)
  if (depth === 500) return TOO_DEEP
  if (Array.isArray(value)) return `[${value.map((each) => written(each, depth + 1))}]`
  const fields = Object.entries(value).map(
    ([name, each]) => `${JSON.stringify(name)}:${written(each, depth + 1)}`,
  )
  return `{${fields}}`
}
const escaped = (value: unknown) =>
  encodeURIComponent((typeof value === 'string' ? value : `${written(value)}`).toWellFormed())

/** A request is written as JSON, so that a mutation changes one value and leaves the route alone. */
function targetFor({ method, path, query, body, upload }: Route): Target {
  const name = `${method} ${path.replace('*', '')}`
  const values = { ...FIELDS, ...EXCEPTIONS[name] }
  const fields = (names: string[]) => Object.fromEntries(names.map((each) => [each, values[each]]))
  const inUrl = { ...fields(path.match(/(?<=\{)\w+/g) ?? []), query: fields(namesIn(query)) }
  const requests = [
    ...(body || !upload ? [{ ...inUrl, body: body && fields(namesIn(body)) }] : []),
    ...(upload ? [{ ...inUrl, file: UPLOADS[upload.type] ?? 'a' }] : []),
  ]
  return {
    name: `door ${name}`,
    seeds: requests.map((request) => JSON.stringify(request)),
    effort: body || upload ? 0.1 : 0.03,
    async read(text) {
      const request = readJson(text.replaceAll(CALL_ID, id)) ?? {}
      // A parameter of dots would lead to another route.
      const filled = path.replace(/\{(\w+)\*?\}/g, (_, key) =>
        escaped(request[key]).replace(/^\.+$/, '-'),
      )
      const pairs = Object.entries(request.query ?? {}).map((pair) => pair.map(escaped).join('='))
      const url = `${filled}?${pairs.join('&')}`
      // The HTTP server hangs up on a longer head, before any code of ours.
      if (url.length > 15_000) return undefined
      const isFile = upload && typeof request.file === 'string'
      const content = isFile ? request.file : body && written(request.body)
      return node.http(method, url, content, isFile ? upload.type : undefined)
    },
  }
}

/** Every route that takes input, so that a new one is fuzzed with no change here. */
export const routeTargets = allRoutes(node.services)
  .filter(({ path, query, body, upload }) => path.includes('{') || query || body || upload)
  .filter(({ path }) => !LEFT_OUT.includes(path))
  .map(targetFor)
