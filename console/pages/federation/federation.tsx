import type { VNode } from 'preact'
import type { NodeStatus } from '../../../node/federation/status.js'
import type { PeerList } from '../../../node/http/routes/federation.js'
import type { DomainView } from '../../../node/http/routes/reputation.js'
import { path } from '../../api.js'
import { useLoad } from '../../loading.js'
import { Search } from '../../parts/forms.js'
import { Card, Facts, Page, Pill, Table, Time } from '../../parts/layout.js'
import { Empty, Warnings, WhenLoaded } from '../../parts/states.js'
import { linkTo, setParams } from '../../place.js'
import type { PageProps } from '../../session.js'
import { count } from '../../words.js'
import { linkOf, MOST_DRAWN, type Peer, Picture, standingTone } from './picture.js'

const REFRESH_MS = 5000
const MOST_LISTED = 200

export function Federation({ me, params }: PageProps): VNode {
  const status = useLoad<NodeStatus>('/v1/status', REFRESH_MS)
  const peers = useLoad<PeerList>('/v1/peers', REFRESH_MS)
  const { member = me.domain, search = '' } = params
  return (
    <Page title="Federation" hint={status.data?.federation?.name}>
      <WhenLoaded from={status}>
        {({ federation, certificate, warnings }) =>
          federation ? (
            <WhenLoaded from={peers}>
              {({ peers, unreachable }) => (
                <>
                  <Warnings
                    of={[
                      ...warnings,
                      ...unreachable.map(
                        ({ address, error }) => `cannot link to ${address}: ${error}`,
                      ),
                    ]}
                  />
                  <div class="columns">
                    <Card title="Links and standing">
                      <Picture
                        home={me.domain}
                        homeClass={certificate?.class}
                        peers={peers}
                        chosen={member}
                      />
                    </Card>
                    <Member domain={member} isOwn={member === me.domain} />
                  </div>
                  <Members peers={peers} search={search} />
                </>
              )}
            </WhenLoaded>
          ) : (
            <div class="card">
              <Empty title="This node works alone">
                In a federation, domains vouch for their callers and warn each other of spammers.
                Send <code>request.csr</code> from the node's folder to a federation's CA, and give
                the certificate to <code>vouchline join</code>. See docs/federation.md.
              </Empty>
            </div>
          )
        }
      </WhenLoaded>
    </Page>
  )
}

function Members({ peers, search }: { peers: Peer[]; search: string }): VNode {
  const found = peers.filter(({ domain }) => domain.includes(search.toLowerCase()))
  return (
    <Card title={count(peers.length, 'other member')}>
      {(search || peers.length > MOST_DRAWN) && (
        <Search
          label="Find a member"
          placeholder="Part of its domain"
          value={search}
          onChange={(search) => setParams({ search })}
        />
      )}
      {found.length === 0 ? (
        <Empty title={search ? 'No member matches' : 'This node knows no other member yet'}>
          {!search && (
            <>
              Name one with <code>vouchline join --peer</code>, and it learns of the rest.
            </>
          )}
        </Empty>
      ) : (
        <Table
          rows={found.slice(0, MOST_LISTED)}
          keyOf={({ domain }) => domain}
          columns={{
            Member: ({ domain }) => (
              <a href={linkTo('federation', { member: domain })} onClick={() => scrollTo(0, 0)}>
                {domain}
              </a>
            ),
            Class: (peer) => peer.class,
            Standing: ({ standing }) => <Pill tone={standingTone(standing)}>{standing}</Pill>,
            Link: (peer) => <Pill tone={linkOf(peer).tone}>{linkOf(peer).text}</Pill>,
            Expires: (peer) => <Time at={peer.certificateExpiresAt} />,
          }}
        />
      )}
      {found.length > MOST_LISTED && (
        <p class="hint">Search to see the other {found.length - MOST_LISTED}.</p>
      )}
    </Card>
  )
}

function Member({ domain, isOwn }: { domain: string; isOwn: boolean }): VNode {
  return (
    <Card title={domain} hint={isOwn && 'This domain. Choose another to see it here.'}>
      <WhenLoaded from={useLoad<DomainView>(path`/v1/domains/${domain}`, REFRESH_MS)}>
        {(member) => {
          const since = member.nodes.find((node) => node.connectedSince)?.connectedSince
          const raters = member.raters.filter(({ reports }) => reports > 0)
          return (
            <Facts
              rows={{
                Class: member.class,
                Standing: `${member.standing} of 100`,
                'Reported by': raters
                  .map((rater) => `${rater.domain} (${rater.reports})`)
                  .join(', '),
                'Its cards count': !isOwn && `${member.network.score} of 100`,
                Link: !isOwn && linkOf(member).text,
                'Linked since': since && <Time at={since} />,
                'Last error': member.nodes.find((node) => node.lastError)?.lastError,
                Numbers: member.numbers.join(', '),
                'Signs all calls': member.record?.signsAllCalls ? 'Yes' : 'No',
                'Certificate until': <Time at={member.certificateExpiresAt} />,
                Nodes: member.nodes.map(({ peerId, addresses }) => (
                  <code key={peerId} class="line">
                    {addresses[0]?.replace(/^\/\w+\/(.+)\/tcp\/(\d+)$/, '$1 port $2') ?? peerId}
                  </code>
                )),
              }}
            />
          )
        }}
      </WhenLoaded>
    </Card>
  )
}
