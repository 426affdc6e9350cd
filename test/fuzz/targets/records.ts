import { gzipSync } from 'node:zlib'
import { parseTimeZone, RecordClock } from '../../../node/history/records/clock.js'
import { parseNaming } from '../../../node/history/records/columns.js'
import { readCallRecords } from '../../../node/history/records/read-records.js'
import { secondsOf } from '../../../node/history/records/values.js'
import { isoTime } from '../../../protocol/time.js'
import { asFile } from '../scratch.js'
import { collected, LOCALE, type Target } from '../target.js'

const OWN = `time,caller,callee,source,status,duration,ended_by,report
2026-03-01T14:05:00Z,+13035550142,+12025550100,192.0.2.1:5060,200,35,caller,spam
2026-03-01T14:06:00Z,+12025550100,ann@a.example,,486,0,,
`
const acc = (method: string, time: number) =>
  `Mar  1 proxy kamailio[1]: ACC: transaction answered: timestamp=${time};method=${method};from_tag=a;call_id=1;code=200;src_user=3035550142;src_domain=c.example;src_ip=192.0.2.1;dst_ouser=100;dst_user=100;dst_domain=b.example\n`
const FILES = {
  own: [OWN, gzipSync(OWN)],
  asterisk: [
    `"","3035550142","100","from-trunk","""Ann"" <3035550142>","PJSIP/carrier-0000002a","Local/100@a-1;1","Dial","PJSIP/100,30","2026-03-01 14:05:00","2026-03-01 14:05:05","2026-03-01 14:06:00",60,55,"ANSWERED","DOCUMENTATION","1772373900.1",""
"","3035550142","100","a","Ann","Local/100@a-1;2","","VoiceMail","100","2026-03-01 14:05:00","","2026-03-01 14:06:00",60,5,"NO ANSWER","DOCUMENTATION","pbx-1772373900.2",""\n`,
  ],
  freeswitch: [
    '"Ann","3035550142","100","public","2026-03-01 14:05:00","2026-03-01 14:05:05","2026-03-01 14:06:00","60","55","NORMAL_CLEARING","u1","u2"\n',
  ],
  kamailio: [
    acc('INVITE', 1772373900) + acc('BYE', 1772373960),
    '1|INVITE|a|b|c1|200|OK|2026-03-01 14:05:00|3035550142|c.example|192.0.2.1|100|100|b.example\n',
  ],
  table: [
    'Calls\nDate;Time;From;To;Direction;Result;Talk time;Call ID\n31.03.2026;2:05 pm;3,035550142E+09;"100";In;Answered;1:05;"a\nb"\n',
  ],
}
const home = { ...LOCALE, numbers: ['+1202555'] }

async function readRecords(_: string, bytes: Buffer) {
  const calls = await collected(readCallRecords([asFile(bytes)], { home }))
  return calls.map(({ timeMs }) => isoTime(timeMs))[0]
}

const zone = parseTimeZone('America/New_York')

export const recordTargets: Target[] = [
  ...Object.entries(FILES).map(([format, seeds]) => ({
    name: `records ${format}`,
    seeds,
    read: readRecords,
    effort: 0.25,
  })),
  {
    name: 'records time',
    seeds: [
      '2026-03-01T14:05:00.123+01:00',
      '1.11.2026, 1:30 a.m.',
      'Sun Mar 1 14:05:00 GMT 2026',
      'March 1st, 2026 at 2:05 PM (Eastern Time)',
      '20260301140500',
      '46082,5',
      '1772373900.5',
    ],
    read: (text) => isoTime(new RecordClock(zone, 'dmy').read(text)),
  },
  {
    name: 'records duration',
    seeds: ['1:02:03.5', '1h 2min 3 sec', '1.234,5', "1'234", '1.2e+3'],
    read: (text) => secondsOf(text, true),
    mostBytes: 65_536,
  },
  {
    name: 'records time zone',
    seeds: ['+0200', 'Europe/Zurich'],
    read: parseTimeZone,
    effort: 0.2,
  },
  {
    name: 'records columns',
    seeds: ['time,-,caller= 5,callee=Dialled no.'],
    read: (text) => parseNaming(text.split(',')),
  },
]
