import { execFile } from 'node:child_process'
import { stat } from 'node:fs/promises'
import { promisify } from 'node:util'
import { CLOCK_SKEW_MS, isoTime, SECOND_MS } from '../../protocol/time.js'
import type { NodeFolder } from '../setup/folder.js'
import { type Finding, findings } from './finding.js'

export const SET_THE_CLOCK =
  'set the clock, and keep it right with NTP ("timedatectl set-ntp true")'
const ASK_MS = 2 * SECOND_MS

/** No time server is asked: the node's own files and the system's own word are the witnesses. */
export async function examineClock(folder: NodeFolder, nowMs: number): Promise<Finding[]> {
  const paths = (['settings', 'keys', 'certificate', 'store'] as const).map((file) =>
    folder.path(file),
  )
  const times = await Promise.all(
    paths.map((path) =>
      stat(path).then(
        ({ mtimeMs }) => mtimeMs,
        () => 0,
      ),
    ),
  )
  const latestMs = Math.max(...times)
  return findings('clock', 'warning', [
    latestMs > nowMs + CLOCK_SKEW_MS &&
      `the clock says ${isoTime(nowMs)}, but ${paths[times.indexOf(latestMs)]} was written at ` +
        `${isoTime(latestMs)}; ${SET_THE_CLOCK}`,
    (await isSynchronised()) === false &&
      `the system says that its clock is not synchronised, and signatures fail beyond ` +
        `${CLOCK_SKEW_MS / SECOND_MS} s of error; ${SET_THE_CLOCK}`,
  ])
}

/** Undefined where there is no systemd to ask. */
async function isSynchronised(): Promise<boolean | undefined> {
  const args = ['show', '--property=NTPSynchronized', '--value']
  const answer = await promisify(execFile)('timedatectl', args, { timeout: ASK_MS }).catch(
    () => undefined,
  )
  return { yes: true, no: false }[answer?.stdout.trim() ?? '']
}
