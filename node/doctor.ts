import { existsSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { codeOf, type ErrorCode, VouchlineError } from '../protocol/errors.js'
import { SECOND_MS } from '../protocol/time.js'
import { NodeClient } from './client.js'
import { examineClock } from './diagnosis/clock.js'
import { examineDisk, examinePermissions } from './diagnosis/files.js'
import { AREAS, type Area, type Finding, findings } from './diagnosis/finding.js'
import { examineFreePorts, examineOpenPorts, examineSeeds } from './diagnosis/ports.js'
import { examineSettings } from './diagnosis/settings.js'
import type { SelfDiagnosis } from './http/routes/diagnosis.js'
import { NodeFolder } from './setup/folder.js'
import { readKeys } from './setup/keys.js'
import { hasOtherOwner } from './setup/ownership.js'
import type { Settings } from './setup/settings.js'
import { readThrough } from './store/level-database.js'

export interface Diagnosis {
  /** Undefined where the folder is too broken to tell. */
  running: boolean | undefined
  findings: Finding[]
  /** What a fault elsewhere kept from being examined. */
  unchecked: Area[]
}

export interface DoctorOptions {
  /** Words an error for the operator. */
  explain(error: unknown): string
  /** How long a running node has to answer. */
  patienceMs?: number
}

const PATIENCE_MS = 15 * SECOND_MS
const NOT_READ =
  "its records were not read through, which doctor does on a stopped node as the node's user; " +
  '"vouchline backup" reads them too'
/** What a node that will not open has against itself. */
const AREA_OF: Partial<Record<ErrorCode, Area>> = {
  'invalid-settings': 'settings',
  'invalid-certificate': 'certificates',
  'invalid-signature': 'certificates',
  forbidden: 'files',
}

/** Examines a node's folder, running or not, and goes on past whatever is broken in it. */
export async function diagnose(dir: string, options: DoctorOptions): Promise<Diagnosis> {
  const folder = new NodeFolder(dir)
  const found: Finding[] = []
  const attempt = async <T>(area: Area, work: () => Promise<T>): Promise<T | undefined> => {
    try {
      return await work()
    } catch (error) {
      found.push(...findings(area, 'fault', faultsIn(error, options)))
      return undefined
    }
  }
  const settings = await attempt('settings', () => folder.settings())
  if (!existsSync(folder.path('settings')) && !existsSync(folder.path('keys'))) {
    return {
      running: undefined,
      findings: found,
      unchecked: AREAS.filter((area) => area !== 'settings'),
    }
  }
  const token = await attempt('files', () => folder.adminToken())
  const keys = await attempt('certificates', () => readKeys(folder))
  if (settings) found.push(...examineSettings(settings))
  found.push(
    ...(await examinePermissions(folder, settings)),
    ...(await examineClock(folder, Date.now())),
  )

  const store = await attempt('store', () => lookAtStore(folder))
  const running = store && store === 'in use'
  if (store && store !== 'read') found.push(...findings('store', 'advice', [NOT_READ]))
  // A running node goes on with what it read at its start, whatever has become of the files.
  const canAsk = token && (running || (store && settings && keys))
  const fromNode = canAsk ? await askNode(dir, settings, options) : undefined
  if (!fromNode?.hasAnswered) {
    found.push(...(await examineDisk(folder)))
    if (settings && !running) found.push(...(await examineFreePorts(settings)))
  }
  const unchecked: Area[] = fromNode?.hasAnswered ? [] : ['certificates', 'peers', 'calls']
  if (!fromNode?.hasAnswered && (running || !settings)) unchecked.push('ports')
  const all = [...found, ...(fromNode?.findings ?? [])]
  return {
    running,
    findings: [...new Map(all.map((each) => [each.message, each])).values()],
    unchecked,
  }
}

async function lookAtStore(folder: NodeFolder): Promise<'read' | 'free' | 'in use'> {
  if (!existsSync(folder.path('store'))) return 'read'
  // Opening another user's store would leave files in it that its node cannot open.
  if (await hasOtherOwner(folder)) return existsSync(folder.path('endpoints')) ? 'in use' : 'free'
  try {
    await readThrough(folder.path('store'))
    return 'read'
  } catch (error) {
    if (codeOf(error) === 'busy') return 'in use'
    throw error
  }
}

/** Our own errors name one fault a line. The further lines of any other are its stack. */
function faultsIn(error: unknown, { explain }: DoctorOptions): string[] {
  const lines = explain(error).split('\n')
  return error instanceof VouchlineError ? lines : lines.slice(0, 1)
}

async function askNode(
  dir: string,
  settings: Settings | undefined,
  { explain, patienceMs = PATIENCE_MS }: DoctorOptions,
): Promise<{ hasAnswered: boolean; findings: Finding[] }> {
  let node: NodeClient | undefined
  try {
    node = await NodeClient.open(dir)
    const asking = node.request<SelfDiagnosis>('GET', '/v1/diagnosis')
    const told = await (node.endpoints ? inTime(asking, patienceMs) : asking)
    const probes = node.endpoints
      ? [examineOpenPorts(node.endpoints)]
      : [examineSeeds(told.seeds), settings ? examineFreePorts(settings) : []]
    return {
      hasAnswered: true,
      findings: [...told.findings, ...(await Promise.all(probes)).flat()],
    }
  } catch (error) {
    const known = error instanceof VouchlineError ? AREA_OF[error.code] : 'files'
    const area = known ?? (node?.endpoints ? 'ports' : 'store')
    return { hasAnswered: false, findings: findings(area, 'fault', faultsIn(error, { explain })) }
  } finally {
    await node?.close()
  }
}

async function inTime<T>(answer: Promise<T>, patienceMs: number): Promise<T> {
  const why = `the node holds its store but gave no answer in ${patienceMs / SECOND_MS} s; read its log, and restart it`
  const overdue = sleep(patienceMs, undefined, { ref: false })
  return Promise.race([
    answer,
    overdue.then(() => Promise.reject(new VouchlineError('unavailable', why))),
  ])
}
