import { messageOf, VouchlineError } from '../../protocol/errors.js'
import { counted } from '../../protocol/text.js'
import { CLOCK_SKEW_MS, DAY_MS, isoDate, isoTime } from '../../protocol/time.js'
import { processWarnings } from '../cluster/overview.js'
import { SET_THE_CLOCK } from '../diagnosis/clock.js'
import { examineDisk, examineReplacedStores } from '../diagnosis/files.js'
import { type Finding, findings, LEVELS } from '../diagnosis/finding.js'
import { describeLostSeed } from '../diagnosis/ports.js'
import { describeNode, describePeer } from '../federation/status.js'
import type { Services } from '../services.js'
import { readTls } from '../setup/tls.js'
import { droppedWrites } from '../store/damage.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'

/** Certificate robots renew with 30 days left, so less than this means that one has failed. */
const HTTPS_NOTICE_MS = 14 * DAY_MS
const MOST_NAMED = 5

/** What the node can tell of its own state, the worst first. It contacts nobody. */
export async function gatherFindings(services: Services): Promise<Finding[]> {
  const checks = [clock, store, certificates, https, peers, processes, calls]
  const all = (await Promise.all(checks.map((check) => check(services)))).flat()
  return all.sort((a, b) => LEVELS.indexOf(b.level) - LEVELS.indexOf(a.level))
}

function clock({ federation, timekeeping, env }: Services): Finding[] {
  const issuedMs = federation.membership.own?.certificate.notBeforeMs ?? 0
  return findings('clock', 'fault', [
    timekeeping.warning(),
    issuedMs > env.now() + CLOCK_SKEW_MS &&
      `the clock says ${isoTime(env.now())}, before this node's certificate was issued; ${SET_THE_CLOCK}`,
  ])
}

async function store({
  store: { fault, damage, isCongested, isShared },
  folder,
}: Services): Promise<Finding[]> {
  return [
    ...findings('store', 'fault', [
      damage?.message,
      fault &&
        `the store cannot be written (${fault}); check ${isShared ? 'the database and ' : ''}the node's disk`,
    ]),
    ...findings('store', 'warning', [
      droppedWrites(folder.path('store')),
      isCongested && 'the disk is so far behind that calls go unlogged; check its load',
    ]),
    ...(await examineDisk(folder)),
    ...(await examineReplacedStores(folder)),
  ]
}

async function certificates({ federation, settings, shaken, env }: Services): Promise<Finding[]> {
  const { own, lapse } = federation.membership
  const { warnings } = describeNode(federation, settings, env.now())
  const isLapse = (warning: string): boolean => !!own && !!lapse && warning.startsWith(lapse)
  return [
    ...findings('certificates', 'fault', warnings.filter(isLapse)),
    ...findings('certificates', 'warning', [
      ...warnings.filter((warning) => !isLapse(warning)),
      ...(await shaken.describe()).warnings,
    ]),
  ]
}

async function https({ folder, settings, env }: Services): Promise<Finding[]> {
  try {
    const expiresAtMs = (await readTls(folder, settings))?.expiresAtMs
    if (expiresAtMs === undefined || expiresAtMs - env.now() > HTTPS_NOTICE_MS) return []
    const isOver = expiresAtMs < env.now()
    return findings('certificates', isOver ? 'fault' : 'warning', [
      `the HTTPS certificate ${isOver ? 'expired' : 'expires'} on ${isoDate(expiresAtMs)}; renew it and run "vouchline reload"`,
    ])
  } catch (error) {
    if (!(error instanceof VouchlineError)) throw error
    return findings('certificates', 'fault', [messageOf(error)])
  }
}

function peers({ federation, settings }: Services): Finding[] {
  const { directory, membership, overlay } = federation
  const isRunning = overlay.listening.length > 0
  if (!isRunning || !membership.active) return []
  const others = directory
    .members()
    .filter(({ domain, status }) => domain !== settings.domain && status === 'active')
    .map((member) => describePeer(federation, member))
  // In a large federation a node links to some members only, so there only a failed dial counts.
  const isLinkedToAll = others.length <= settings.p2p.maxPeers
  const lost = others.filter(
    ({ connected, nodes }) =>
      !connected && (isLinkedToAll || nodes.some(({ lastError }) => lastError)),
  )
  const seeds = membership.seeds.flatMap((seed) => {
    const error = overlay.dialler.errorOf(seed)
    return error === undefined ? [] : [describeLostSeed(seed, error)]
  })
  const isAlone = federation.peers.all().length === 0
  return [
    ...findings('peers', isAlone ? 'fault' : 'warning', [
      lost.length > 0 &&
        `no link to ${some(lost.map(({ domain }) => domain))}; "vouchline peers" says why; check ` +
          'the firewall on the p2p port, and the clocks at both ends',
    ]),
    ...findings('peers', 'warning', seeds),
    ...findings('peers', 'advice', [
      others.length + membership.seeds.length === 0 &&
        'no other member is known; name one with "vouchline join --peer"',
    ]),
  ]
}

function processes(services: Services): Finding[] {
  return findings('store', 'warning', processWarnings(services))
}

async function calls({ behaviour, redress, policies }: Services): Promise<Finding[]> {
  const throttled = behaviour.greyList.all().filter(({ state }) => state !== 'exempt')
  const waiting = await redress.reviews.countOpen()
  return [
    ...findings('calls', 'warning', [
      throttled.length > 0 &&
        `throttled for spamming: ${some(throttled.map(({ subscriber }) => subscriber))}; see "vouchline behaviour greylist"`,
    ]),
    ...findings('calls', 'advice', [
      waiting > 0 &&
        `${counted(waiting, 'report waits', 'reports wait')} for review; see "vouchline review list"`,
      ...policies.warnings(DOMAIN_OWNER),
    ]),
    ...findings('settings', 'advice', redress.warnings()),
  ]
}

function some(names: string[]): string {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : ''
  return names.slice(0, MOST_NAMED).join(', ') + more
}
