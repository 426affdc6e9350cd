import { once } from 'node:events'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { wavOf } from '../../support/hearing.js'
import { type Address, freeAddress, hostPort, Rig } from './processes.js'
import { isBound } from './sipp.js'

const WAV_HEADER_BYTES = 44

export interface Softphone {
  host: string
  proxy: Address
  /** Its own address. */
  uri: string
  password?: string
  /** It registers, and answers at once. */
  isCallee?: boolean
  codec?: 'PCMU' | 'PCMA'
  /** What its microphone picks up from the start of a call. It hangs up when that ends. */
  voice?: Int16Array
}

/** baresip, with a file for a microphone, another for a loudspeaker, and its control port. */
export async function softphone(phone: Softphone) {
  const { host, proxy, uri, password, isCallee, codec = 'PCMU', voice } = phone
  const rig = new Rig()
  onTestFinished(() => rig.close())
  const control = await freeAddress(host)
  writeFileSync(join(rig.dir, 'voice.wav'), wavOf(voice ?? new Int16Array(60 * 8000)))
  const config = [
    `sip_listen ${host}:0`,
    `net_interface ${host}`,
    `ctrl_tcp_listen ${hostPort(control)}`,
    'audio_source aufile,voice.wav',
    'audio_player aubridge,speaker',
    'audio_alert aubridge,bell',
    'snd_path .',
    'module_path /usr/lib/baresip/modules',
    ...['g711', 'aufile', 'aubridge', 'sndfile'].map((name) => `module ${name}.so`),
    ...['account', 'menu', 'ctrl_tcp'].map((name) => `module_app ${name}.so`),
  ]
  const account = [
    `<${uri}>`,
    `outbound="sip:${hostPort(proxy)}"`,
    `audio_codecs=${codec}`,
    isCallee ? 'regint=600;answermode=auto' : 'regint=0',
    ...(password ? [`auth_pass=${password}`] : []),
  ]
  writeFileSync(join(rig.dir, 'config'), `${config.join('\n')}\n`)
  writeFileSync(join(rig.dir, 'accounts'), `${account.join(';')}\n`)
  const baresip = rig.start('baresip', ['-4', '-f', rig.dir])
  await baresip.until(
    () => isBound(control, 'tcp') && (!isCallee || /200 OK/.test(baresip.output())),
  )

  let events = ''
  const socket = connect(control).on('error', () => undefined)
  socket.on('data', (chunk) => {
    events += chunk
  })
  await once(socket, 'connect')
  return {
    command(command: 'dial' | 'sndcode' | 'hangup', params = '') {
      const json = JSON.stringify({ command, params })
      socket.write(`${json.length}:${json},`)
    },
    count: (event: string) => events.split(`"type":"${event}"`).length - 1,
    /** What it has decoded so far. */
    heard() {
      const name = readdirSync(rig.dir).find((file) => file.endsWith('-dec.wav'))
      const bytes = name ? readFileSync(join(rig.dir, name)) : Buffer.alloc(0)
      const { buffer, length } = Uint8Array.from(bytes.subarray(WAV_HEADER_BYTES))
      return new Int16Array(buffer, 0, length >> 1)
    },
  }
}
