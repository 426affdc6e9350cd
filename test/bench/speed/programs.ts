import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Rig } from '../../interop/support/processes.js'

export const HOST = '127.0.0.1'
/** USER_HZ, the unit of /proc, is 100 wherever Linux runs Node. */
const TICK_US = 10_000

export type Program = ReturnType<Rig['start']>

/** A file of the public baselines, which are not part of this repository. */
export function baselinePath(name: string): string {
  const usual = fileURLToPath(new URL('../../../../shared/bench', import.meta.url))
  const path = join(process.env.VOUCHLINE_BENCH_DATA ?? usual, name)
  if (existsSync(path)) return path
  throw new Error(`${path} is missing; set VOUCHLINE_BENCH_DATA to the folder that holds ${name}`)
}

/** The user and system time so far of a program, with all its threads and child processes. */
export function cpuUs({ pid }: Program): number {
  const members = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map(statusFields)
    .filter((fields) => Number(fields[2]) === pid)
  if (members.length === 0) throw new Error(`process ${pid} has ended`)
  const ticks = members.flatMap((fields) => fields.slice(11, 15).map(Number))
  return TICK_US * ticks.reduce((sum, each) => sum + each)
}

export function memoryMb({ pid }: Program): { now: number; peak: number } {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8')
  const read = (name: string) => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(status)[1]) / 1024
  return { now: read('VmRSS'), peak: read('VmHWM') }
}

/** Runs a program to its end, and gives what it printed. */
export async function runToEnd(rig: Rig, file: string, args: string[]): Promise<string> {
  const program = rig.start(file, args)
  if ((await program.ended) !== 0)
    throw new Error(`${file} failed: ${program.output().slice(-4000)}`)
  return program.output()
}

/** From the state on, as proc(5) lists them. None for a process that has just ended. */
function statusFields(pid: string): string[] {
  try {
    const line = readFileSync(`/proc/${pid}/stat`, 'utf8')
    return line.slice(line.lastIndexOf(')') + 2).split(' ')
  } catch {
    return []
  }
}
