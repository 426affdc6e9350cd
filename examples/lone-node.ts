/** `npm start`: sets up a node in .vouchline on the first run, and serves it on loopback. */
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { initNode, startNode, VouchlineError, type VouchlineNode } from 'vouchline'

const dir = '.vouchline'
const BLOCKED = '+19005550199'

async function start(): Promise<VouchlineNode> {
  try {
    return await startNode({ dir, logLevel: 'warn' })
  } catch (error) {
    if (!(error instanceof VouchlineError) || error.code !== 'unavailable') throw error
    console.log('A usual port is taken, so this run uses free ones.\n')
    const free = '127.0.0.1:0'
    return startNode({ dir, logLevel: 'warn', http: free, sip: free, sipOutbound: free, p2p: free })
  }
}

const signalled = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')])
const isNew = !existsSync(`${dir}/vouchline.yaml`)
if (isNew) await initNode({ dir, domain: 'a.example', numbers: ['+1202555'], country: 'US' })
const node = await start().catch((error) => {
  console.error(error instanceof VouchlineError ? error.message : error)
  process.exit(1)
})
if (isNew)
  await node.addEntry({ owner: 'domain', list: 'block', entry: '+1900*', note: 'premium rate' })

const { http, sip, sipOutbound } = node.endpoints
const call = JSON.stringify({ from: BLOCKED, to: '+12025550100' })
console.log(`Vouchline is screening calls for ${node.domain}, from the folder ${dir}
  HTTP          ${http}
  SIP inbound   ${sip}
  SIP outbound  ${sipOutbound}

From this folder, try a blocked caller, and then any other:
  curl -s ${http}/v1/screen -H "Authorization: Bearer $(cat ${dir}/admin.token)" -H 'Content-Type: application/json' -d '${call}'

Ctrl-C stops the node.`)
await signalled
await node.stop()
