import { at, VouchlineError } from '../../protocol/errors.js'
import type { Settings } from '../setup/settings.js'
import { parseOwner } from '../subscribers/owner.js'
import type { RouteInput } from './route.js'

/** The `{owner}` of a path, if the bearer may act for them. */
export function ownerIn(
  { params, bearer }: RouteInput<unknown, unknown>,
  home: Settings,
  parse = parseOwner,
): string {
  const owner = at('owner', () => parse(params.owner ?? '', home))
  if (bearer?.role === 'admin' || bearer?.subscriber === owner) return owner
  throw new VouchlineError('forbidden', "a subscriber's token opens only what is that subscriber's")
}
