import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { type Address, freeAddress, hostPort, Rig } from './processes.js'
import { answering, calling, type Ending } from './scenarios.js'

/** A message as SIPp logged it on receipt. It is read here, not by the product's parser. */
export class Received {
  readonly startLine: string
  readonly #lines: string[]

  constructor(readonly text: string) {
    const [head = ''] = text.split(/\r?\n\r?\n/)
    const [startLine = '', ...lines] = head.split(/\r?\n(?![ \t])/)
    this.startLine = startLine
    this.#lines = lines
  }

  /** The header lines whose name matches a pattern, in any letter case. */
  lines(name: string) {
    return this.#lines.filter((line) => new RegExp(`^(?:${name})\\s*:`, 'i').test(line))
  }

  values(name: string) {
    return this.lines(name).map((line) => line.slice(line.indexOf(':') + 1).trim())
  }
}

export interface Dialling {
  /** The address to send from. */
  host: string
  proxy: Address
  /** A From header's value, without its tag. */
  from: string
  uri: string
  /** A To header's value. */
  to?: string
  toTag?: string
  method?: string
  callId?: string
  headers?: string[]
  login?: { user: string; password: string }
  ending?: Ending
  talkMs?: number
  port?: number
}

export interface Answering {
  method?: string
  ending?: Ending
  ringMs?: number
  transport?: 'udp' | 'tcp'
  /** Such as `486 Busy Here`. */
  refusal?: string
  /** Of its BYE. */
  headers?: string[]
}

function startSipp(at: Address, scenario: string, args: string[]) {
  const rig = new Rig()
  onTestFinished(() => rig.close())
  writeFileSync(join(rig.dir, 'scenario.xml'), scenario)
  const fixed = '-sf scenario.xml -m 1 -nostdin -timeout 40 -timeout_error -trace_msg'
  const own = `-message_file log -i ${at.host} -p ${at.port} -ci ${at.host} -mi ${at.host}`
  // A late 180 or ACK is no reason to give up a call.
  const lenient = '-default_behaviors none'
  const sipp = rig.start('sipp', [...`${fixed} ${own} ${lenient}`.split(' '), ...args])
  const path = join(rig.dir, 'log')
  const log = () => (existsSync(path) ? readFileSync(path, 'utf8') : '')
  const received = () =>
    log()
      .split(/^-{20,}.*\n/m)
      .flatMap((entry) => /^\w+ message received.*\n\n([\s\S]*)/.exec(entry)?.[1] ?? [])
      .map((text) => new Received(text))
  async function finished() {
    const code = await sipp.ended
    const [complaints] = sipp.output().split('-----')
    if (code !== 0) throw new Error(`SIPp failed: ${complaints}\n${log()}`)
    return received()
  }
  return { until: sipp.until, received, finished }
}

const lines = (headers: string[] = []) => headers.map((line) => `\r\n${line}`).join('')

let calls = 0

/** Sends a request from SIPp, and gives the last final reply to it once the call is over. */
export async function dial(call: Dialling) {
  const { method = 'INVITE', ending = 'caller', login, uri, headers = [] } = call
  const at = call.port ? { host: call.host, port: call.port } : await freeAddress(call.host)
  const keys = {
    uri,
    from: call.from,
    to: call.to ?? `<${uri}>`,
    to_tag: call.toTag ? `;tag=${call.toTag}` : '',
    extra: lines(headers),
  }
  const messages = await startSipp(at, calling(method, login !== undefined, ending), [
    hostPort(call.proxy),
    ...['-r', '1000', '-d', String(call.talkMs ?? 0)],
    ...['-cid_str', call.callId ?? `call-${process.pid}-${++calls}`],
    ...(login ? ['-au', login.user, '-ap', login.password] : []),
    ...Object.entries(keys).flatMap((key) => ['-key', ...key]),
  ]).finished()
  const reply = messages.findLast(
    (each) => /^SIP\/2\.0 [2-6]/.test(each.startLine) && each.values('CSeq')[0]?.endsWith(method),
  )
  if (!reply) throw new Error(`${method} got no final reply`)
  return { status: Number(reply.startLine.split(' ')[1]), reply, received: messages }
}

/** Starts a SIPp that takes one call, and waits until it listens. */
export async function answerAt(at: Address, options: Answering = {}) {
  const { method = 'INVITE', ending = 'caller', ringMs = 0, transport = 'udp' } = options
  const args = [
    '-t',
    `${transport[0]}1`,
    '-d',
    String(ringMs),
    '-key',
    'extra',
    lines(options.headers),
  ]
  const sipp = startSipp(at, answering(method, ending, options.refusal), args)
  await sipp.until(() => isBound(at, transport))
  return {
    received: sipp.received,
    /** The request that rang, once its call is over. */
    request: async () => (await sipp.finished())[0],
  }
}

/** Reads the kernel's table, since a probe could take the port or count as a call. */
export function isBound({ host, port }: Address, transport: 'udp' | 'tcp') {
  const ip = Buffer.from(host.split('.').map(Number)).reverse().toString('hex')
  const socket = `: ${ip}:${port.toString(16).padStart(4, '0')} 00000000:0000`
  return readFileSync(`/proc/net/${transport}`, 'utf8').includes(socket.toUpperCase())
}
