import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { freeAddress, type Rig } from '../../interop/support/processes.js'
import { baselinePath, HOST, runToEnd } from './programs.js'
import type { BenchCall } from './traffic.js'

export const CALLS_PER_SECOND = 2000
/** For calls so costly that at the usual rate a slow core would have to shed some. */
export const GENTLE_RATE = 1000
/** Unpaced, SIPp keeps this many calls open: few enough that no socket buffer overflows. */
const OPEN_CALLS = 32

export interface Answer {
  call: BenchCall
  isRejected: boolean
  isShed: boolean
  /** From when SIPp has sent the INVITE until it has read the final reply. */
  replyMs: number
  /** Of the node's verdict. */
  id: string | undefined
}

export interface Load {
  calls: BenchCall[]
  /** Lines to add to the INVITE, which may name a call's fields. */
  headers?: string[]
  /** Calls a second. */
  rate?: number
  /** As fast as the server answers. */
  isUnpaced?: boolean
}

/** Places calls with SIPp. Fails unless each one is answered. */
export async function placeCalls(rig: Rig, server: string, load: Load): Promise<Answer[]> {
  const { calls, headers = [], rate = CALLS_PER_SECOND, isUnpaced } = load
  const rows = calls.map(({ caller, callee, fields = [] }) => [caller, callee, ...fields].join(';'))
  writeFileSync(join(rig.dir, 'calls.csv'), `SEQUENTIAL\n${rows.join('\n')}\n`)
  writeFileSync(join(rig.dir, 'call.xml'), scenarioWith(headers))
  const { port } = await freeAddress(HOST)
  const options = [
    `-sf call.xml -inf calls.csv -m ${calls.length} -trace_logs -log_file answers.log`,
    isUnpaced ? `-r 50000 -l ${OPEN_CALLS}` : `-r ${rate} -l ${calls.length}`,
    `-i ${HOST} -p ${port} -ci ${HOST} -mi ${HOST} -buff_size 4194304 -nostdin`,
    `-timeout ${Math.ceil(60 + calls.length / 200)} -timeout_error`,
    // A retransmitted INVITE is answered twice, which is no reason to give up its call.
    '-default_behaviors none',
  ]
  await runToEnd(rig, 'sipp', [server, ...options.join(' ').split(' ')])

  const lines = readFileSync(join(rig.dir, 'answers.log'), 'utf8').trim().split('\n')
  const answers = lines.map((line) => readAnswer(line, calls))
  if (answers.length !== calls.length)
    throw new Error(`${server} answered ${answers.length} of ${calls.length} calls`)
  return answers
}

/** SIPp's own response times are whole milliseconds, so the scenario is made to read the clock. */
function scenarioWith(headers: string[]): string {
  const clock = (name: string) => `<gettimeofday assign_to="${name}_s,${name}_us"/>`
  const times = '[$sent_s] [$sent_us] [$got_s] [$got_us]'
  const verdict = '<ereg regexp=".*" search_in="hdr" header="Vouchline-Verdict:" assign_to="v"/>'
  const logged = (status: string) =>
    `${verdict}<log message="[call_number] ${status} ${times} [$v]"/>`
  return readFileSync(baselinePath('call.xml'), 'utf8')
    .replace('</send>', (end) => `<action>${clock('sent')}</action>${end}`)
    .replace('Content-Type:', (next) => [...headers, next].join('\n'))
    .replace(
      /(<recv response="(302|608)"[^>]*)\/>/g,
      (_, tag, status) => `${tag}><action>${clock('got')}${logged(status)}</action></recv>`,
    )
}

function readAnswer(line: string, calls: BenchCall[]): Answer {
  const [number, status, sentS, sentUs, gotS, gotUs] = line.split(' ', 6).map(Number)
  return {
    call: calls[number - 1],
    isRejected: status === 608,
    isShed: line.includes('unchecked=overload'),
    replyMs: (gotS - sentS) * 1000 + (gotUs - sentUs) / 1000,
    id: /;id=([^;\s]+)/.exec(line)?.[1],
  }
}
