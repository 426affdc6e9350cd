import { offeredUris, readSavedResponse } from '../../../node/relations/correspondence-uris.js'
import { readMailbox } from '../../../node/relations/mail/mailbox.js'
import { parseMailDate, readSentMail } from '../../../node/relations/mail/sent-mail.js'
import { readStatement } from '../../../node/stages/stakes/statement-file.js'
import {
  readPhoneOrPattern,
  splitPhoneField,
} from '../../../node/subscribers/importers/phone-field.js'
import { readListLine } from '../../../node/subscribers/importers/plain-list.js'
import { stageFile } from '../../../node/subscribers/importers/stage-file.js'
import { decodeText } from '../../../protocol/text.js'
import { chunksOf, collected, LOCALE, NOW_MS, type Target } from '../target.js'

const LINES = [
  '+1 (303) 555-0142 until=30d # a note',
  '="3035550143";"Lee, ""Ann""";',
  'sip:ann@a.example;user=phone;lr, a friend',
  '+1900*',
  '192.0.2.0/24\ta trunk',
]
export const PLAIN_LIST = `# Blocked\n${LINES.join('\n')}\n`
const TABLES = [
  'sep=;\nName;Phone;Country code;Note\n"Lee; Ann";303-555-0142 x12;+1;"two\nlines"\nBo;020 7946 0123;GB;\n',
  'First Name,Phone 1 - Type,Phone 1 - Value\r\nAnn,Home,+13035550142 ::: +13035550143\r\n',
  'First Name,Home Phone,Mobile Phone,Business Fax\nAnn,(303) 555-0142,Cell: 303.555.0143,\n',
  'Company_Phone_Number,Created_Date,Subject\n3035550142,2021-07-08 00:00:01,Other\n',
  'entry,expires,note\n*@spam.example,2099-01-31,\n',
  'Ann|303 555 0142|a friend\nBo|303 555 0143|\n',
]
export const VCARDS = [
  `BEGIN:VCARD\r\nVERSION:4.0\r\nN:Lee\\;x;Ann;;;\r\nitem1.TEL;TYPE="work,voice";VALUE=uri:tel:+1-303-\r\n 555-0142;ext=1\r\nIMPP:sip:ann@a.example\r\nX-VOUCHLINE-ENTRY:+1900*\r\nEND:VCARD\r\n`,
  Buffer.from(
    'BEGIN:VCARD\nFN;CHARSET=ISO-8859-2;ENCODING=QUOTED-PRINTABLE:Zo=EB=\n Lé\nAGENT:\nBEGIN:VCARD\nEND:VCARD\nTEL;CELL:3035550142\nEND:VCARD\n',
    'latin1',
  ),
]
const PHONEBOOK = `<?xml version="1.0" encoding="utf-8"?>
<phonebooks><phonebook><contact><person><realName>A &amp; <![CDATA[B]]></realName></person>
<telephony><number type="home">+13035550142</number></telephony></contact></phonebook></phonebooks>`
const MAIL = `From: "Bob, B" <bob+x@b.example>
To: Friends: ann@a.example (Ann),
 =?utf-8?q?Zo=C3=AB?= <zoe@c.example>;
Date: Sat, 31 Jan 2026 18:00:01 +0100
Message-ID: <1@b.example>
X-Gmail-Labels: Sent,Opened

From here on, a body.
`
export const MAILBOX = `From bob@b.example Sat Jan 31 18:00:01 2026\n${MAIL}\nFrom -\n${MAIL}`
const PAGE = `<!-- a --><html><head><title>a</title><script>"<meta>"</script>
<meta charset=utf-8><meta http-equiv='Correspondence-URIs' content="tel:&#43;13035550142, sip:a&commat;a.example">`
export const STATEMENT = `A title\nid,time,payer,payee,caller,amount,state
s${'0a'.repeat(12)},2030-01-01T00:00:00Z,a.example,b.example,'+13035550142,"5,00",forfeited\n,,,,,5,\n`

async function importList(_: string, bytes: Buffer) {
  const { entries } = await stageFile(bytes, { locale: LOCALE, nowMs: NOW_MS, onEntry() {} })
  return [...entries.slices()][0][0]
}

async function importMail(_: string, bytes: Buffer) {
  const heads = await collected(readMailbox(chunksOf(bytes, 65_536)))
  const mails = heads.map((head) => readSentMail(head, new Set(['bob@b.example']), LOCALE))
  return mails.find((mail) => 'recipients' in mail)
}

export const importTargets: Target[] = [
  {
    name: 'text encodings',
    seeds: ['\ufeffZoë\r\n', Buffer.from('\ufeffZoë\r\n', 'utf16le'), Buffer.from('Zoë', 'latin1')],
    read: (_, bytes) => decodeText(bytes),
  },
  {
    name: 'import line',
    seeds: LINES,
    read: (text) => readListLine(text, LOCALE, NOW_MS),
    effort: 2,
  },
  {
    name: 'import phone field',
    seeds: [
      'Home: +1 303 555 0142 ext. 12 (day)',
      '303 555 0142 or 303/555-0143',
      '<tel:555-0142;phone-context=+1303>|sip:a@a.example',
    ],
    read: (text) => splitPhoneField(text).map((value) => readPhoneOrPattern(value, LOCALE)),
    effort: 2,
  },
  { name: 'import plain list', seeds: [PLAIN_LIST], read: importList, effort: 0.3 },
  { name: 'import csv', seeds: TABLES, read: importList, effort: 0.6 },
  { name: 'import vcard', seeds: VCARDS, read: importList },
  { name: 'import fritzbox', seeds: [PHONEBOOK], read: importList, effort: 0.5 },
  { name: 'import mailbox', seeds: [MAIL, MAILBOX], read: importMail },
  {
    name: 'import mail date',
    seeds: ['Sat, 31-January-26 18:00 +0100', '2026-01-31T18:00:00Z'],
    read: parseMailDate,
    mostBytes: 8192,
  },
  {
    name: 'import web response',
    seeds: [PAGE, `HTTP/1.1 302\n\nHTTP/2 200\nCorrespondence-URIs: tel:+1,\n tel:+2\n\n${PAGE}`],
    read: (text) => offeredUris(readSavedResponse(text))[0],
    effort: 2,
  },
  {
    name: 'stake statement',
    seeds: [STATEMENT],
    read: (_, bytes) => readStatement(bytes, ['a.example', 'b.example']).entries[0],
    effort: 0.5,
  },
]
