import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import {
  type Authority,
  type CallRequest,
  createAuthority,
  type DomainClass,
  initNode,
  startNode,
  type Verdict,
  type VouchlineNode,
} from 'vouchline'

const FREE = '127.0.0.1:0'
const PATIENCE_MS = 30_000

export interface Member extends VouchlineNode {
  /** Calls the node's HTTP API as its admin. */
  api<Result>(method: string, path: string, body?: object | string): Promise<Result>
}

/** A CA and its members, all real, in a temporary folder and on loopback. */
export class Stage {
  readonly members: Member[] = []

  private constructor(
    private readonly dir: string,
    readonly ca: Authority,
  ) {}

  static async open(): Promise<Stage> {
    const dir = await mkdtemp(join(tmpdir(), 'vouchline-demo-'))
    return new Stage(dir, await createAuthority({ dir: join(dir, 'ca'), name: 'Demo federation' }))
  }

  /** Each newcomer is told only the first member's address. */
  async admit(domain: string, range: string, domainClass: DomainClass): Promise<Member> {
    const dir = join(this.dir, domain)
    const request = await initNode({ dir, domain, numbers: [range], country: 'US' })
    const { pem } = await this.ca.issue(request.pem, { class: domainClass })
    const node = await startNode({
      dir,
      http: FREE,
      sip: FREE,
      sipOutbound: FREE,
      p2p: FREE,
      logLevel: 'error',
    })
    const token = (await readFile(join(dir, 'admin.token'), 'utf8')).trim()
    const member = Object.assign(node, {
      async api<Result>(method: string, path: string, body?: object | string): Promise<Result> {
        const response = await fetch(node.endpoints.http + path, {
          method,
          headers: { authorization: `Bearer ${token}` },
          body: typeof body === 'object' ? JSON.stringify(body) : body,
        })
        if (!response.ok) throw new Error(await response.text())
        return response.json()
      },
    })
    const peers = this.members.slice(0, 1).map(({ endpoints }) => endpoints.p2p)
    this.members.push(member)
    await node.join(pem, { peers })
    return member
  }

  allLinked(): Promise<void> {
    return until(async () => {
      const lists = await Promise.all(
        this.members.map((member) =>
          member.api<{ peers: { connected: boolean }[] }>('GET', '/v1/peers'),
        ),
      )
      return lists.every(
        ({ peers }) => peers.filter((peer) => peer.connected).length === lists.length - 1,
      )
    })
  }

  async close(): Promise<void> {
    await Promise.all(this.members.map((member) => member.stop()))
    await rm(this.dir, { recursive: true, force: true })
  }
}

export async function until(holds: () => Promise<boolean>): Promise<void> {
  const endMs = performance.now() + PATIENCE_MS
  while (!(await holds())) {
    if (performance.now() > endMs) throw new Error('the federation did not settle in time')
    await sleep(10)
  }
}

/** A call as it leaves its own domain, with whatever headers that domain's node gave it. */
export async function placed(home: Member, from: string, to: string): Promise<CallRequest> {
  return { from, to, headers: (await home.outbound({ from, to })).headers }
}

export function show(
  title: string,
  { action, score, caller, callee, identity, reasons }: Verdict,
): void {
  console.log(`\n${title}\n  ${caller} -> ${callee}: ${action}, score ${score}, ${identity}`)
  for (const { points, check, detail } of reasons) {
    console.log(`  ${String(points).padStart(5)}  ${check.padEnd(15)}  ${detail}`)
  }
}
