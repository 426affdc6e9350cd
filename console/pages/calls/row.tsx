import type { VNode } from 'preact'
import type { LoggedCall } from '../../../node/history/call-view.js'
import { Icon } from '../../parts/icon.js'
import { Facts, Outcome, Time } from '../../parts/layout.js'
import { inOrder, Reasons } from '../../parts/reasons.js'
import { linkTo } from '../../place.js'
import type { Me } from '../../session.js'
import { ANONYMOUS, duration, party, sentence } from '../../words.js'
import { Remedies } from './remedies.js'

const IDENTITIES = {
  verified: 'Verified',
  unverified: 'Not verified',
  spoofed: 'Proven forged',
  anonymous: 'Withheld',
}

interface RowProps {
  call: LoggedCall
  me: Me
  isOpen: boolean
  onToggle(): void
}

export function CallRow({ call, me, isOpen, onToggle }: RowProps): VNode {
  const { caller, callee, callerName, direction, action, unmonitored = action, score } = call
  const isOutbound = direction === 'outbound'
  const [chief] = inOrder(call)
  return (
    <li class={isOpen ? 'call open' : 'call'}>
      <button type="button" class="summary" aria-expanded={isOpen} onClick={onToggle}>
        <span class="when">
          <Time at={call.time} />
        </span>
        <span class="parties">
          <strong>{me.subscriber && isOutbound ? `To ${callee}` : party(caller)}</strong>
          <small>
            {!me.subscriber && call.withheld && caller !== ANONYMOUS && 'withheld, '}
            {!me.subscriber && `${isOutbound ? 'outbound to' : 'to'} ${callee}`}
            {callerName && !me.subscriber && ' · '}
            <bdi>{callerName}</bdi>
          </small>
        </span>
        <span class="chief">{chief && <bdi>{sentence(chief.detail)}</bdi>}</span>
        <span class={`score ${unmonitored}`} title={`Score ${score} of 100`}>
          <span class="track">
            <span class="bar" style={{ width: `${score}%` }} />
          </span>
          {score}
        </span>
        <span class="verdict">
          <Outcome action={unmonitored} />
          {unmonitored !== action && <small>rang anyway</small>}
          {call.challenge && <small>{call.challenge.result.replace('-', ' ')}</small>}
        </span>
        <Icon name="open" />
      </button>
      {isOpen && (
        <div class="detail">
          <div class="stack">
            {unmonitored !== action && (
              <p class="hint">Monitor mode let this call ring. This is what it would have got.</p>
            )}

            {!isOutbound && <Remedies call={call} me={me} />}
            {isOutbound && !me.subscriber && (
              <a href={linkTo('subscribers', { owner: caller })}>Look at this subscriber</a>
            )}
            <Reasons of={call} />
          </div>
          <CallFacts call={call} me={me} />
        </div>
      )}
    </li>
  )
}

function CallFacts({ call, me }: Pick<RowProps, 'call' | 'me'>): VNode {
  const filter = (name: string, value: string): VNode => (
    <a href={linkTo('calls', { [name]: value })} title="Show all such calls">
      <bdi>{party(value)}</bdi>
    </a>
  )
  const isWithheld = call.withheld && call.identity !== 'anonymous'
  return (
    <Facts
      rows={{
        Caller: filter('from', call.caller),
        'Name given': call.callerName && <bdi>{call.callerName}</bdi>,
        Identity: IDENTITIES[call.identity] + (isWithheld ? ', withheld' : ''),
        Callee: filter('to', call.callee),
        Source: !me.subscriber && call.source && filter('source', call.source),
        Method: call.method !== 'INVITE' && call.method,
        Score: `${call.score} of 100`,
        Challenge: call.challenge && sentence(call.challenge.detail),
        Talk: call.duration === undefined ? call.answered && 'Answered' : duration(call.duration),
        'Failed with': call.failedWith,
        Id: !me.subscriber && <code>{call.id}</code>,
      }}
    />
  )
}
