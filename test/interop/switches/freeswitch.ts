import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { ROOT } from '../../support/command.js'
import { curl, example, type Handling, type StandIn, TRUNK } from './stand-in.js'

/** mod_curl splits at spaces outside single quotes, and unescapes the body once. */
async function modCurl(line: string) {
  const [url, ...words] = (line.match(/'[^']*'|\S+/g) ?? []).map((word) =>
    word.replace(/^'|'$/g, ''),
  )
  if (words.length !== 6) throw new Error(`not three options: ${line}`)
  const option = (name: string) => words[words.indexOf(name) + 1]
  const body = decodeURIComponent(option('post'))
  return (await curl(url, body, option('append_headers'), Number(option('timeout'))))?.text ?? ''
}

/** Runs the script on Lua 5.2, which mod_lua embeds, with the arguments that the dialplan gives it. */
export const freeswitch: StandIn = async (site, call) => {
  const handling: Handling = {}
  let isUp = true
  const variables: Record<string, string | undefined> = {
    sip_full_from: call.headers.From,
    sip_call_id: call.callId,
    sip_network_ip: TRUNK,
    sofia_profile_name: 'external',
    destination_number: call.to,
    answer_epoch: '0',
  }
  for (const [name, value] of Object.entries(call.headers))
    variables[`sip_i_${name.toLowerCase().replaceAll('-', '_')}`] = value
  const applications = {
    respond(data) {
      handling.status = Number.parseInt(data, 10)
    },
    bridge(data) {
      handling.sentTo = data.replace('sofia/external/', '')
      variables.originate_disposition = call.isTaken ? 'SUCCESS' : 'USER_BUSY'
      isUp = call.isTaken || variables.continue_on_fail === 'true'
    },
    unset: (name) => void delete variables[name],
  }
  const methods = {
    getGlobalVariable: (name) => ({ vouchline_url: site.url, vouchline_token: site.token })[name],
    consoleLog() {},
    'api.execute': (_, line) => modCurl(line),
    'env.getHeader': (name) => variables[name],
    'session.getVariable': (name) => variables[name],
    'session.setVariable': (name, value) => void Object.assign(variables, { [name]: value }),
    'session.execute': (name, data) => applications[name](data),
    'session.ready': () => (isUp ? 'yes' : undefined),
    'session.hangup'() {
      isUp = false
    },
  }

  async function lua(command: string) {
    const [script, ...args] = command.split(' ')
    const files = [
      `${ROOT}test/interop/switches/freeswitch.lua`,
      `${ROOT}examples/freeswitch/${script}`,
    ]
    const child = spawn('lua5.2', [...files, ...args], { stdio: ['pipe', 'pipe', 'inherit'] })
    const closed = once(child, 'close')
    for await (const line of createInterface(child.stdout)) {
      const [name, ...values] = line.split('\t')
      const result = await methods[name](...values)
      child.stdin.write(result === undefined ? '-\n' : `=${result}\n`)
    }
    if ((await closed)[0] !== 0) throw new Error(`lua ${command} failed`)
  }

  const [command] = new RegExp(`vouchline.lua ${call.door}[^")]*`).exec(
    example('freeswitch/dialplan.xml'),
  ) ?? ['']
  await lua(command.replace(/\$\{outbound_caller_id_number\}/, call.caller))
  if (!isUp) return handling
  const added = Object.entries(variables).filter(([name]) => name.startsWith('sip_h_'))
  const headers = Object.fromEntries(added.map(([name, value]) => [name.slice(6), value]))
  handling.rang = { name: variables.effective_caller_id_name, headers }
  Object.assign(
    variables,
    'seconds' in call.end
      ? {
          originate_disposition: 'SUCCESS',
          answer_epoch: '1',
          billsec: `${call.end.seconds}`,
          sip_hangup_disposition: 'recv_bye',
        }
      : {
          originate_disposition: 'CALL_REJECTED',
          last_bridge_proto_specific_hangup_cause: `sip:${call.end.status}`,
        },
  )
  if (variables.api_hangup_hook) await lua(variables.api_hangup_hook.replace('lua ', ''))
  return handling
}
