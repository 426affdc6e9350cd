import { z } from 'zod'
import { ANONYMOUS, covers } from '../../protocol/address.js'
import { at, quote, VouchlineError } from '../../protocol/errors.js'
import { parseListEntry } from '../../protocol/list-entry.js'
import { ACTIONS, type Reason, type Verdict } from '../../protocol/verdict.js'
import type { CallRecord } from '../history/call-record.js'
import type { Rules } from '../rules/rules.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import { addEntry, entryDetails } from '../subscribers/list-editing.js'
import { LIST_NAMES, type ListName, type Lists } from '../subscribers/lists.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import type { CallReader } from './call.js'
import type { Screener } from './screener.js'

export const listingRequest = entryDetails.extend({
  /** Whose list takes the entry. By default the callee's, and the domain's for a withheld number. */
  owner: z.enum(['callee', 'domain']).optional(),
})

export const listedCaller = z.object({
  owner: z.string(),
  list: z.enum(LIST_NAMES),
  entry: z.string(),
  /** False where the list held it already. */
  added: z.boolean(),
  /** The owner's other lists, which held the same entry. */
  removedFrom: z.array(z.enum(LIST_NAMES)),
  /** What a call like this one gets now. */
  nextAction: z.enum(ACTIONS),
  /** What still keeps the entry from deciding such a call. */
  obstacles: z.array(z.string()),
})
export type ListedCaller = z.infer<typeof listedCaller>

const FORGED = 'this call was proven forged, and no entry lets a forged call through'

interface Listing extends z.infer<typeof listingRequest> {
  list: 'allow' | 'block'
  bySubscriber: boolean
}

interface Parts {
  settings: Settings
  env: Environment
  lists: Lists
  rules: Rules
  callReader: CallReader
  screener: Screener
}

/** Puts a logged call's caller on a list, and then screens the call again to see that it holds. */
export async function listCaller(
  parts: Parts,
  call: CallRecord,
  listing: Listing,
): Promise<ListedCaller> {
  const { lists, settings, env } = parts
  const { list, note, expiresAt } = listing
  const owner = ownerFor(call, listing, settings)
  const entry = at('caller', () => parseListEntry(call.caller, settings))
  // A caller may name themselves "*", and must not get their whole domain listed by that.
  if (entry.form !== 'address' || entry.text !== call.caller) {
    throw new VouchlineError('conflict', `no list entry stands for ${quote(call.caller)} alone`)
  }
  const added = !lists.has({ owner, list }, entry.text)
  if (added || note !== undefined || expiresAt !== undefined) {
    const details = { entry: entry.text, note, expiresAt }
    await addEntry(lists, { owner, list }, details, settings, env.now())
  }
  const removedFrom: ListName[] = []
  for (const other of LIST_NAMES.filter((each) => each !== list)) {
    if (await lists.remove({ owner, list: other }, entry.text)) removedFrom.push(other)
  }
  const verdict = await screenAgain(parts, call)
  const { nextAction, obstacles } = outlook(call, verdict, list)
  if (list === 'allow' && obstacles.length === 0) obstacles.push(...doubts(parts, call, owner))
  return { owner, list, entry: entry.text, added, removedFrom, nextAction, obstacles }
}

function ownerFor(call: CallRecord, { owner, bySubscriber }: Listing, home: Settings): string {
  if (call.direction === 'outbound') {
    throw new VouchlineError('conflict', 'that is an outbound call, and lists are for inbound ones')
  }
  if (bySubscriber && owner === 'domain') {
    throw new VouchlineError('forbidden', "only an admin may change the domain's lists")
  }
  // On a subscriber's list the number would show, and so would the fact that there is one.
  if (call.caller === ANONYMOUS || (call.withheld && (bySubscriber || owner === 'callee'))) {
    throw new VouchlineError(
      'conflict',
      'the caller withheld their number; give them an address token or the code, or set the policy for all withheld callers',
    )
  }
  const isCallees = owner !== 'domain' && !call.withheld && covers(home, call.callee)
  return isCallees ? call.callee : DOMAIN_OWNER
}

async function screenAgain({ callReader, screener }: Parts, record: CallRecord): Promise<Verdict> {
  const { caller: from, callee: to, source, method, withheld } = record
  const headers: Record<string, string> = withheld ? { Privacy: 'id' } : {}
  return screener.explain(callReader.fromRequest({ from, to, source, method, headers }, 'inbound'))
}

function outlook(
  call: CallRecord,
  verdict: Verdict,
  list: Listing['list'],
): Pick<ListedCaller, 'nextAction' | 'obstacles'> {
  const { action, unmonitored = action, identity, reasons } = verdict
  const isAllowing = list === 'allow'
  if (isAllowing && call.identity === 'spoofed' && identity === 'spoofed')
    return { nextAction: action, obstacles: [FORGED] }
  // Nobody is placing the call that was screened again, so a caller's home node may deny it.
  if (isAllowing && identity === 'spoofed') return { nextAction: 'allow', obstacles: [] }
  const wanted = isAllowing ? 'allow' : 'reject'
  if (action === wanted) return { nextAction: action, obstacles: [] }
  if (unmonitored === wanted)
    return { nextAction: action, obstacles: ['monitor mode is on, so every call rings'] }
  const isAgainst = ({ check, points }: Reason): boolean =>
    check === 'rule' || check === 'policy' || (isAllowing ? points > 0 : points < 0)
  const against = reasons.some(isAgainst) ? reasons.filter(isAgainst) : reasons
  return { nextAction: action, obstacles: against.map(({ detail }) => detail) }
}

/** What the second screening cannot see, because the log keeps no headers and no body. */
function doubts({ rules }: Parts, call: CallRecord, owner: string): string[] {
  const hasOwnRules = rules.book
    .of(call.callee)
    .some(({ on, enabled, then }) => enabled && on === 'inbound' && then !== 'allow')
  if (call.identity === 'spoofed') return [FORGED]
  return owner === DOMAIN_OWNER && call.ruledBy === 'rule' && hasOwnRules
    ? ["a rule decided this call, and the callee's own rules come before the domain's lists"]
    : []
}
