import wavefile from 'wavefile'
import { DAY_MS, HOUR_MS } from '../../../protocol/time.js'
import { seeded } from '../../simulation/random.js'
import { openSite, until } from './site.js'

export const SUBSCRIBER = '+12025550100'
export const BLOCKED = '+13035550142'
const SPAMMING = '+12025550177'
const AREAS = [212, 213, 305, 312, 404, 415, 503, 512, 602, 617, 702, 713, 720, 801, 808, 919]
const MEMBERS = [
  ['alder.example', 'bonded'],
  ['birch.example', 'membership'],
  ['cheapcalls.example', 'open'],
  ['dune.example', 'rate-limited'],
  ['elm.example', 'admission'],
  ['fern.example', 'membership'],
]

export const PLACES = {
  admin: [
    'overview',
    'calls',
    'reports',
    'requests',
    'lists?list=block',
    'rules',
    'policies',
    'subscribers',
    `subscribers?owner=${encodeURIComponent(SUBSCRIBER)}`,
    'federation',
    'tokens',
    'audit',
  ],
  subscriber: ['calls', 'requests', 'lists', 'addresses', 'settings'],
}

/**
 * A node with a day of simulated calls, which it really screened, and something on every page.
 * `mark` is added to each text that a caller, a subscriber or the CA can choose.
 */
export async function openDemo({ calls = 3000, members = MEMBERS.length, mark = '' } = {}) {
  const site = await openSite(`Demo federation${mark}`)
  const clock = { behindMs: DAY_MS }
  const settings = { stages: { consent: { methods: ['MESSAGE'] } } }
  const node = await site.startNode(
    'harbour.example',
    '+1202555',
    settings,
    () => Date.now() - clock.behindMs,
  )
  await configure(node.api, mark)
  await playDay(node, clock, calls)
  clock.behindMs = 0
  await federate(site, node, members)
  await lastCalls(node, mark)
  const request = { role: 'subscriber', subscriber: SUBSCRIBER, name: `Front desk${mark}` }
  const { token } = await node.api('POST', '/v1/tokens', request)
  return { node, tokens: { admin: node.token, subscriber: token }, close: site.close }
}

async function configure(api, mark: string) {
  const list = (place: string, note: string, expiresAt?: string) =>
    api('PUT', `/v1/lists/${place}`, { note: note + mark, expiresAt })
  await list('domain/block/+1900*', 'premium rate')
  await list('domain/block/*@spam.example', 'robocalls')
  await list(`domain/block/${BLOCKED}`, 'car warranty', '30d')
  await list(`${SUBSCRIBER}/allow/+12125550110`, 'School')
  const contacts = 'Name,Phone\nDentist,+14155550120\nGarage,+15035550130\n'
  await api(
    'POST',
    `/v1/lists/${SUBSCRIBER}/allow?name=${encodeURIComponent(`contacts${mark}.csv`)}`,
    contacts,
  )
  const rule = (name: string, when: string, action: string, note: string) =>
    api('PUT', `/v1/rules/domain/${encodeURIComponent(name + mark)}`, {
      on: 'inbound',
      when,
      then: action,
      note: note + mark,
    })
  await rule(
    'quiet-nights',
    'score >= 40 && (time.hour >= 22 || time.hour < 7)',
    'voicemail',
    'Nobody is woken by a doubtful call',
  )
  await rule(
    'strangers-ask',
    "call.method == 'MESSAGE'",
    'challenge',
    'Texts from strangers wait for consent',
  )
  await api('PUT', '/v1/policies/domain', { voicemail: 'sip:{user}@vm.harbour.example' })
  await api('PUT', `/v1/policies/${SUBSCRIBER}`, {
    timeZone: 'America/New_York',
    schedule: [{ days: ['sat', 'sun'], from: '20:00', to: '09:00', withheld: 'voicemail' }],
  })
  await api('POST', '/v1/tokens', { role: 'proxy', name: `Kamailio${mark}` })
  await api('POST', `/v1/relations/${SUBSCRIBER}/tokens`, { label: `Parcel service${mark}` })
  await api('PUT', `/v1/challenges/codes/${SUBSCRIBER}`, { code: '481516' })
}

async function playDay({ services }, clock: { behindMs: number }, calls: number) {
  const { screener, callReader, feedback } = services
  const { below, pick, chance, between, logNormal } = seeded(8)
  const outside = () => `+1${pick(AREAS)}55501${String(below(90)).padStart(2, '0')}`
  const spammers = [
    BLOCKED,
    '+19005550111',
    'offers@spam.example',
    ...Array.from({ length: 9 }, outside),
  ]
  const startMs = Date.now()
  const hourOf = (behindMs: number) => ((startMs - behindMs) % DAY_MS) / HOUR_MS
  const times = Array.from({ length: 2 * calls }, () => between(0, DAY_MS))
    .filter((behindMs) =>
      chance(0.12 + 0.88 * Math.sin((Math.PI * (hourOf(behindMs) - 1.5)) / 24) ** 4),
    )
    .sort((one, other) => other - one)
  for (const [count, behindMs] of times.entries()) {
    clock.behindMs = behindMs
    const isSpam = chance(Math.abs(hourOf(behindMs) - 15) < 1.2 ? 0.42 : 0.12)
    const isOutbound = !isSpam && chance(0.12)
    const [far, near] = [
      isSpam ? spammers[below(1 + below(spammers.length))] : outside(),
      `+120255501${String(below(70)).padStart(2, '0')}`,
    ]
    const source =
      isSpam && chance(0.8)
        ? '203.0.113.9'
        : pick(['192.0.2.10', '192.0.2.10', '192.0.2.11', '198.51.100.4'])
    const callId = `demo-${count}`
    const call = isOutbound
      ? { from: near, to: far, callId }
      : { from: far, to: near, source, callId }
    const { action } = await screener.screen(
      callReader.fromRequest(call, isOutbound ? 'outbound' : 'inbound'),
    )
    if (action !== 'allow' && action !== 'label') continue
    const duration = Math.round(logNormal(isSpam ? 7 : 110, 0.8))
    await feedback.noteEvent({
      callId,
      type: 'ended',
      duration,
      endedBy: isSpam ? 'callee' : 'caller',
    })
  }
}

async function federate(site, node, members: number) {
  await node.join({ class: 'admission', days: 21 })
  const others = []
  for (const [place, [domain, domainClass]] of MEMBERS.slice(0, members).entries()) {
    const other = await site.startNode(domain, `+1${AREAS[place]}556`)
    await other.join({ class: domainClass }, [node.serving])
    others.push(other)
  }
  const linked = async () =>
    (await node.api('GET', '/v1/peers')).peers.filter((peer) => peer.connected)
  await until(async () => (await linked()).length === members)
  for (const [place, other] of others.entries()) {
    const isCareless = MEMBERS[place][1] === 'open'
    for (let count = 0; count < (isCareless ? 12 : 1); count++) {
      const call = { from: `+1${AREAS[place]}55601${10 + count}`, to: `+120255501${10 + count}` }
      const { headers } = await other.api('POST', '/v1/outbound', call)
      const { id } = await node.api('POST', '/v1/screen', { ...call, headers })
      if (!isCareless) continue
      await node.api('POST', '/v1/reports', { id, spam: true })
      if (count > 0) await node.api('POST', `/v1/reviews/${id}`, { decision: 'uphold' })
    }
  }
  await others.at(-1).stop()
  await until(async () => (await linked()).length === members - 1)
}

async function lastCalls({ api, services }, mark: string) {
  const { screener, callReader, feedback } = services
  for (let count = 0; count < 400 && services.behaviour.greyList.all().length === 0; count++) {
    const call = {
      from: SPAMMING,
      to: `+1${AREAS[count >> 6]}55501${10 + (count & 63)}`,
      callId: `out-${count}`,
    }
    await screener.screen(callReader.fromRequest(call, 'outbound'))
    await feedback.noteEvent({ callId: call.callId, type: 'ended', duration: 3, endedBy: 'callee' })
  }
  const screen = (name: string, number: string, rest = {}) =>
    api('POST', '/v1/screen', {
      from: `${JSON.stringify(name + mark)} <tel:${number}>`,
      to: SUBSCRIBER,
      source: `192.0.2.10${mark}`,
      ...rest,
    })
  const { id } = await screen('Prize desk', '+17025550199')
  const wav = new wavefile.WaveFile()
  wav.fromScratch(
    1,
    8000,
    '16',
    Array.from({ length: 8000 }, (_, at) => Math.round(3000 * Math.sin(at / 3))),
  )
  await api('PUT', `/v1/reports/${id}/recording`, Buffer.from(wav.toBuffer()))
  await screen('Courier', '+16175550198', { method: 'MESSAGE' })
  await screen('Hidden', '+18085550197', { headers: { Privacy: 'id' } })
  await screen('School', '+12125550110')
  await screen('Prize desk', '+17025550199')
  await screen('Warranty service', BLOCKED)
}
