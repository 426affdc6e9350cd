import { describe, expect, test } from 'vitest'
import { peerOf } from '../../../../node/history/records/switch-leg.js'
import { readFiles, readRecords } from '../../../support/records.js'

const at = (seconds: number) =>
  new Date(Date.UTC(2026, 2, 2, 9) + seconds * 1000).toISOString().slice(0, 19).replace('T', ' ')
const quoted = (cells: unknown[]) =>
  cells.map((cell) => `"${`${cell}`.replaceAll('"', '""')}"`).join(',')

/** The columns that both of Asterisk's layouts have, in one leg. */
function leg(changes = {}) {
  const row = {
    ...{
      src: '3035550142',
      dst: '2025550100',
      context: 'default',
      app: 'Dial',
      data: 'PJSIP/100,30',
    },
    ...{ channel: 'PJSIP/carrier-0000002a', other: 'PJSIP/100-0000002b', id: '1772442000.42' },
    ...{ start: 0, rings: 5, talk: 60, disposition: 'ANSWERED' },
    ...changes,
  }
  const { start, rings, talk } = row
  const times = [at(start), talk > 0 ? at(start + rings) : '', at(start + rings + talk)]
  const dialling = [row.channel, row.other, row.app, row.data, ...times, rings + talk, talk]
  return {
    ...row,
    clid: `"Doe, J" <${row.src}>`,
    rest: [...dialling, row.disposition, 'DOCUMENTATION'],
  }
}

function master(changes = {}, width = 18) {
  const { src, dst, context, clid, rest, id, linked = id } = leg(changes)
  return quoted(['', src, dst, context, clid, ...rest, id, '', '', linked, 7].slice(0, width))
}

function custom(changes = {}) {
  const { src, dst, context, clid, rest, id } = leg(changes)
  return quoted([clid, src, dst, context, ...rest, '', id, '', 7])
}

const ANSWERED = {
  row: 1,
  time: '2026-03-02T09:00:00Z',
  direction: 'inbound',
  caller: '+13035550142',
  callee: '+12025550100',
  status: 200,
  durationSeconds: 60,
  isVoicemail: false,
}
const MISSED = { talk: 0, rings: 15, disposition: 'NO ANSWER' }

describe('Asterisk', () => {
  test.each([16, 17, 18, 19, 20, 21])('cdr_csv with %i columns', async (width) => {
    expect(await readRecords([master({}, width)])).toMatchObject({
      formats: ['asterisk'],
      calls: [{ ...ANSWERED, source: 'carrier' }],
    })
  })

  test('cdr_custom is told from cdr_csv by where its times stand', async () => {
    expect(await readRecords([custom()])).toMatchObject({
      formats: ['asterisk-custom'],
      calls: [{ ...ANSWERED, source: 'carrier' }],
    })
  })

  test('an export of the CDR table is read by its titles', async () => {
    const { calls } = await readRecords([
      'calldate,clid,src,dst,dcontext,channel,dstchannel,lastapp,duration,billsec,disposition,did',
      `${at(0)},x,3035550142,100,ext-local,SIP/carrier-0000002a,SIP/100-0000002b,Dial,65,60,ANSWERED,2025550100`,
    ])
    expect(calls).toMatchObject([{ ...ANSWERED, source: 'carrier' }])
  })

  test.each([16, 18, 21])('the members of a queue are one call, with %i columns', async (width) => {
    const queue = { app: 'Queue', ...MISSED }
    const { calls } = await readRecords([
      master({ ...queue, other: 'PJSIP/101-0000002c', disposition: 'BUSY' }, width),
      master({ ...queue, other: 'PJSIP/102-0000002d' }, width),
      master({ app: 'Queue', start: 20 }, width),
      master(
        { start: 30, channel: 'PJSIP/carrier-0000002f', id: '1772442030.47', ...MISSED },
        width,
      ),
    ])
    expect(calls).toMatchObject([ANSWERED, { row: 4, status: 480, durationSeconds: 0 }])
  })

  test('the halves of Local channels join the call that made them', async () => {
    const local = 'Local/100@from-queue-00000003'
    const { calls } = await readRecords([
      master({ channel: `${local};2`, dst: '100', context: 'from-internal', id: '1772442000.44' }),
      master({ app: 'Queue', other: `${local};1` }),
    ])
    expect(calls).toMatchObject([{ ...ANSWERED, source: 'carrier' }])
  })

  test('a second try on the same line is a call of its own', async () => {
    const line = { channel: 'DAHDI/1-1', ...MISSED }
    const { calls } = await readRecords([0, 15, 60].map((start) => master({ ...line, start }, 16)))
    expect(calls.map((call) => call.row)).toEqual([1, 3])
  })

  test('a transfer adds up, and time in a menu is no talk', async () => {
    const { calls } = await readRecords([
      master({ app: 'BackGround', other: '', rings: 0, talk: 20 }, 21),
      master({ start: 20 }, 21),
      master({ start: 85, talk: 30, id: '1772442085.50', linked: '1772442000.42' }, 21),
    ])
    expect(calls).toMatchObject([{ ...ANSWERED, durationSeconds: 90 }])
  })

  test('voicemail is known by its application, whatever the disposition says', async () => {
    const box = { app: 'VoiceMail', other: '', talk: 12, disposition: 'NO ANSWER' }
    const expected = [{ row: 1, status: 200, isVoicemail: true, durationSeconds: 12 }]
    expect((await readRecords([master(box)])).calls).toMatchObject(expected)
    const after = await readRecords([master(MISSED), master({ ...box, start: 15 })])
    expect(after.calls).toMatchObject(expected)
  })

  test('a caller who gives up in the queue, or hears "not in service", was not answered', async () => {
    const { calls } = await readRecords([
      master({ app: 'Queue', other: '' }),
      master({ app: 'Playback', data: 'ss-noservice', other: '', id: '1772442000.43' }),
    ])
    expect(calls).toMatchObject([{ status: 487, durationSeconds: 0 }, { status: 404 }])
  })

  test("a subscriber's number is outbound from a phone, and inbound from a trunk", async () => {
    const own = { src: '2025550101' }
    const rows = [
      master(),
      master({ ...own, id: '1772442001.1' }),
      master({ ...own, id: '1772442002.2', channel: 'PJSIP/alice-0000002c', dst: '3035550142' }),
      master({ src: '101', id: '1772442003.3', channel: 'PJSIP/101-0000002d', dst: '100' }),
    ]
    expect((await readRecords(rows)).calls.slice(1)).toMatchObject([
      { direction: 'inbound', source: 'carrier' },
      { direction: 'outbound', source: undefined, callee: '+13035550142' },
      { direction: 'outbound', caller: '101@b.example', callee: '100@b.example' },
    ])
    const named = await readRecords(rows, { trunks: ['alice'] })
    expect(named.calls.map((call) => call.source)).toEqual([
      undefined,
      undefined,
      'alice',
      undefined,
    ])
  })

  test('a row cut off inside a quote costs only itself', async () => {
    const rows = [0, 1, 2].map((n) => master({ start: n, id: `177244200${n}.1` }))
    const { calls, skipped } = await readRecords([rows[0], rows[1].slice(0, 70), rows[2]])
    expect(calls.map((call) => call.row)).toEqual([1, 3])
    expect(skipped).toEqual([{ line: 2, reason: expect.stringContaining('cut off') }])
  })

  test.each([
    ['SIP/my-carrier-0000002a', 'my-carrier'],
    ['IAX2/office-1234', 'office'],
    ['SIP/192.0.2.7-b7601a40', '192.0.2.7'],
    ['DAHDI/i1/3035550142-1f', 'DAHDI/i1'],
    ['sofia/external/3035550142@192.0.2.7:5060', '192.0.2.7'],
    ['Local/100@from-queue-00000003;2', undefined],
  ])('the peer of %s', (channel, peer) => {
    expect(peerOf(channel)).toBe(peer)
  })
})

describe('FreeSWITCH', () => {
  const row = (changes = {}) => {
    const { name = 'J Doe', from = '3035550142', to = '2025550100', context = 'public' } = changes
    const { talk = 60, cause = 'NORMAL_CLEARING', id = 'a-1', other = '' } = changes
    const times = [at(0), talk ? at(5) : '', at(5 + talk), 5 + talk, talk]
    const cells = [name, from, to, context, ...times, cause, id, other, '', 'PCMU', 'PCMU']
    return `"${cells.join('","')}"`
  }

  test('only the answer stamp says whether a call was answered', async () => {
    const { calls, formats } = await readRecords([
      row({ cause: 'MEDIA_TIMEOUT' }),
      row({ id: 'a-2', talk: 0 }),
      row({ id: 'a-3', talk: 0, cause: 'UNALLOCATED_NUMBER' }),
      row({ id: 'a-4', talk: 0, cause: 'ORIGINATOR_CANCEL' }),
    ])
    expect(formats).toEqual(['freeswitch'])
    expect(calls).toMatchObject([ANSWERED, { status: 480 }, { status: 404 }, { status: 487 }])
  })

  test.each(['a-1', ''])('a b-leg that names %j as its partner joins its a-leg', async (other) => {
    const bLeg = row({ id: 'b-1', other, to: '1000', context: 'default' })
    expect((await readRecords([bLeg, row({ other: 'b-1' })])).calls).toMatchObject([ANSWERED])
  })

  test('a name may hold quotes that are not doubled', async () => {
    const { calls } = await readRecords([row(), row({ name: 'J "Jo"', id: 'a-2' })])
    expect(calls).toHaveLength(2)
  })
})

describe('Kamailio', () => {
  const TITLES =
    'id,method,from_tag,to_tag,callid,sip_code,sip_reason,time,src_user,src_domain,src_ip,dst_ouser,dst_user,dst_domain'
  const acc = (method: string, code: number, seconds: number, { tag = 'f1', id = 'c1' } = {}) =>
    `9,${method},${tag},t1,${id},${code},OK,${at(seconds)},3035550142,carrier.example,192.0.2.7,2025550100,bob,10.0.0.5`

  test.each([[[TITLES]], [[]]])('INVITE and BYE rows make a call (header: %#)', async (header) => {
    const { calls, formats, skipped } = await readRecords([
      ...header,
      acc('INVITE', 407, 0),
      acc('INVITE', 200, 0),
      acc('ACK', 200, 0),
      acc('INVITE', 486, 10, { id: 'c2' }),
      acc('INVITE', 200, 30, { tag: 't1' }),
      acc('BYE', 200, 3600, { tag: 't1' }),
    ])
    expect({ formats, skipped }).toEqual({ formats: ['kamailio-acc'], skipped: [] })
    expect(calls).toMatchObject([
      { ...ANSWERED, source: '192.0.2.7', durationSeconds: 3600, endedBy: 'callee' },
      { row: 4, status: 486 },
    ])
    expect(calls[0].isEndUnknown).toBeUndefined()
  })

  test('a lost BYE gives no length, and a lost INVITE is reported', async () => {
    const { calls, skipped } = await readRecords([
      acc('BYE', 200, 0, { id: 'c0' }),
      acc('INVITE', 200, 0),
    ])
    expect(calls).toMatchObject([{ row: 2, status: 200, isEndUnknown: true }])
    expect(skipped).toEqual([{ line: 1, reason: expect.stringContaining('INVITE is missing') }])
  })

  test('a BYE in the next file ends the call', async () => {
    const { calls } = await readFiles([[acc('INVITE', 200, 0)], [acc('BYE', 200, 60)]])
    expect(calls).toMatchObject([{ ...ANSWERED, endedBy: 'caller' }])
  })

  test('accounting is picked out of the log', async () => {
    const line = (method: string, seconds: number) =>
      `Mar  2 09:00:00 sip kamailio[7]: NOTICE: acc [acc.c:287]: acc_log_request(): ACC: transaction answered: timestamp=${1772442000 + seconds};method=${method};from_tag=f1;to_tag=t1;call_id=c1;code=200;reason=OK;src_user=3035550142;src_domain=carrier.example;src_ip=192.0.2.7;dst_ouser=2025550100;dst_user=bob;dst_domain=10.0.0.5`
    const read = await readRecords([line('INVITE', 0), 'Mar  2 INFO: other', line('BYE', 60)])
    expect(read).toMatchObject({ calls: [ANSWERED], skipped: [] })
  })

  test('acc_cdrs has lengths with three decimals', async () => {
    const { calls, formats } = await readRecords([
      'id\tstart_time\tend_time\tduration\tsrc_user\tdst_user',
      `1\t${at(0)}\t${at(12)}\t12.345\t3035550142\t2025550100`,
    ])
    expect(formats).toEqual(['kamailio-cdrs'])
    expect(calls).toMatchObject([{ ...ANSWERED, durationSeconds: 12.345 }])
    const bare = [`1,${at(0)},${at(12)},12.345,3035550142,2025550100`]
    await expect(readRecords(bare)).rejects.toThrow('--columns')
    expect((await readRecords(bare, { columns: ['caller=5', 'callee=6'] })).calls).toEqual(calls)
  })

  test.each([
    ['db_extra', [`9,INVITE,f1,t1,c1,200,OK,${at(0)}`]],
    ['db_extra', [TITLES.split(',src_user')[0], `9,INVITE,f1,t1,c1,200,OK,${at(0)}`]],
    ['cdr_extra', ['id,start_time,end_time,duration', `1,${at(0)},${at(12)},12.345`]],
  ])('records with no parties point to %s', async (cure, rows) => {
    await expect(readRecords(rows)).rejects.toThrow(cure)
  })
})
