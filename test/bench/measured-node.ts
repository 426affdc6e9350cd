import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'

const CALL_GAP_MS = 10
export const MAIN = new URL('../../dist/cli/main.js', import.meta.url).pathname
export const PORTS = ['--http', '--sip', '--sip-outbound', '--p2p'].flatMap((flag) => [
  flag,
  '127.0.0.1:0',
])
/** Has a process write its own peak resident size, in kB, to descriptor 3 as it ends. */
const REPORT_PEAK = `data:text/javascript,import { writeSync } from 'node:fs'
;process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS)))`

export function start(...args: string[]) {
  const child = spawn(process.execPath, ['--import', REPORT_PEAK, MAIN, ...args, '--json'], {
    stdio: ['ignore', 'pipe', 'inherit', 'pipe'],
  })
  return { child, peakMb: text(child.stdio[3]).then((kB) => Math.round(Number(kB) / 1024)) }
}

export function startServing(dir: string) {
  return start('serve', '--dir', dir, '--log-level', 'error', ...PORTS)
}

/** Once the node is ready and warm: screens calls for as long as told, and gives their sorted times. */
export async function callerOf(node: ReturnType<typeof start>, dir: string) {
  const { http } = JSON.parse((await once(createInterface(node.child.stdout), 'line'))[0])
  const token = readFileSync(join(dir, 'admin.token'), 'utf8').trim()
  const callMs = async (): Promise<number> => {
    const startMs = performance.now()
    const reply = await fetch(`${http}/v1/screen?from=3035550142&to=2025550100`, {
      headers: { authorization: `Bearer ${token}` },
    })
    if (!(await reply.json()).action) throw new Error(`a call got status ${reply.status}`)
    return performance.now() - startMs
  }
  for (let warm = 0; warm < 50; warm++) await callMs()

  return async (goesOn: () => boolean): Promise<number[]> => {
    const latencies: number[] = []
    while (goesOn()) {
      latencies.push(await callMs())
      await sleep(CALL_GAP_MS)
    }
    return latencies.sort((one, other) => one - other)
  }
}

export function isRunning({ child }: ReturnType<typeof start>): boolean {
  return child.exitCode === null && child.signalCode === null
}

export function percentile(sorted: number[], share: number): number {
  return sorted[Math.ceil(share * sorted.length) - 1]
}

export function describeLatencies(latencies: number[], decimals = 1): string {
  const at = (share: number): string => percentile(latencies, share).toFixed(decimals)
  return `${latencies.length} calls: median ${at(0.5)} ms, p99 ${at(0.99)} ms, worst ${at(1)} ms`
}
