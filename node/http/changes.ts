import { readParty, splitSubaddress } from '../../protocol/address.js'
import { attempt } from '../../protocol/errors.js'
import { parseListEntry } from '../../protocol/list-entry.js'
import { FOLDER_TOKEN } from '../access/tokens.js'
import type { Change } from '../care/audit.js'
import { isMapping, valueAt } from '../setup/setting-shapes.js'
import type { Settings } from '../setup/settings.js'
import { parseOwner } from '../subscribers/owner.js'
import { FileReply, type Route, type RouteInput, USER_HEADER } from './route.js'

const CALL_PATHS = ['/v1/screen', '/v1/outbound', '/v1/check', '/v1/events']
const LONGEST_DETAIL = 200

/**
 * Text is recorded only under these names, so that a secret in a route added later stays out by
 * itself. Numbers and flags are recorded under any name in a request, and in a reply under these.
 */
const RECORDED = new Set(
  (
    'owner subscriber subject caller callee entry list name id role kind claim domain class ' +
    'action on then preset decision status state until expiresAt ' +
    'imported removed erased applied needsRestart'
  ).split(' '),
)
const ADDRESSES = ['subscriber', 'subject', 'caller', 'callee', 'address']

/** What a request that succeeded adds to the audit log, if anything. */
export function changeMadeBy(
  route: Route,
  input: RouteInput<unknown, unknown>,
  result: unknown,
  settings: Settings,
): Change | undefined {
  const { method, path, summary } = route
  const isAudited = route.isAudited?.(result) ?? route.audit
  if (!(isAudited ?? (method !== 'GET' && !CALL_PATHS.includes(path)))) return undefined
  const { bearer, headers, params, query, body } = input
  if ([query, body].some((part) => valueAt(part, ['dryRun']) === true)) return undefined
  const action = `${method} ${path.replace('*}', '}')}`
  // With no token, whatever is in the request may be what stands in for one.
  if (!bearer) return { who: { role: 'public' }, action, summary, details: {} }

  const { role, id: token, name, subscriber } = bearer
  const user = token === FOLDER_TOKEN ? headers[USER_HEADER]?.toString().slice(0, 64) : undefined
  const who = { role, token, name, subscriber, user, address: input.remoteAddress }
  if (route.audit === 'without-details') return { who, action, summary, details: {} }
  const details = {
    ...(result instanceof FileReply ? {} : picked(result, false)),
    ...picked(body, true),
    ...picked(query, true),
    ...picked(params, true),
    ...(params.address && { address: params.address }),
  }
  // A relation's id is the digest of an address token, and the short ones could be guessed from it.
  if (path.startsWith('/v1/relations/')) Reflect.deleteProperty(details, 'id')
  return { who, action, summary, details: canonical(details, settings) }
}

function picked(part: unknown, isRequest: boolean): Change['details'] {
  const details: Change['details'] = {}
  for (const [name, value] of Object.entries(isMapping(part) ? part : {})) {
    // Such as a policy's bands.
    for (const [inner, each] of Object.entries(isRequest && isMapping(value) ? value : {})) {
      if (typeof each === 'number') details[`${name}.${inner}`] = each
    }
    const isPlain = typeof value === 'number' || typeof value === 'boolean'
    const texts = [value].flat()
    if (isPlain && (isRequest || RECORDED.has(name))) details[name] = value
    else if (RECORDED.has(name) && texts.length > 0 && texts.every((t) => typeof t === 'string')) {
      details[name] = texts.join(', ')
    }
  }
  return details
}

/** One spelling for each address, so that a search or an erasure finds it, and no address token. */
export function canonical(details: Change['details'], settings: Settings): Change['details'] {
  const spell = (name: string, text: string): string | undefined => {
    if (name === 'owner') return parseOwner(text, settings)
    if (name === 'entry') return parseListEntry(text, settings).text
    const side = name === 'subscriber' ? 'ours' : 'theirs'
    return ADDRESSES.includes(name) ? readParty(text, settings, side).address : undefined
  }
  const entries = Object.entries(details).map(([name, value]) => {
    if (typeof value !== 'string') return [name, value]
    const address = attempt(() => spell(name, value))
    return [
      name,
      address ? splitSubaddress(address, settings).base : value.slice(0, LONGEST_DETAIL),
    ]
  })
  return Object.fromEntries(entries)
}
