import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { loneNode } from '../../support/nodes.js'
import { listed, phonebook, read, upload, vcard } from './import-support.js'

const BOTH = ['+13035550142 # Café Süd', '+13035550143 # Café Süd']
const TELS = ['TEL:3035550142', 'TEL:3035550143']
const FTC = 'Company_Phone_Number,Created_Date,Consumer_Area_Code,Subject\n'
const BOOK = phonebook('Café Süd', '3035550142', '**610', '+1 303 555 0143')
const legacy = (text: string, encoding = 'windows-1252') => iconv.encode(text, encoding)

/** Each holds the same contact. */
const FILES: [string, string, string | Buffer][] = [
  [
    'vCard 2.1, quoted-printable',
    'vcard',
    vcard(
      'N;CHARSET=ISO-8859-1;ENCODING=QUOTED-PRINTABLE:S=FC=',
      'd;Caf=E9',
      'TEL;CELL:303-555-0142',
      'TEL;WORK:(303) 555-0143 x12',
    ),
  ],
  [
    'vCard 2.1, raw bytes',
    'vcard',
    legacy(vcard('FN;CHARSET=macintosh:Café Süd', ...TELS), 'macintosh'),
  ],
  [
    'vCard 2.1 with an agent',
    'vcard',
    vcard('FN:Café Süd', 'AGENT:', vcard('TEL:3035550199'), ...TELS),
  ],
  [
    'vCard 3, folded, with a photo',
    'vcard',
    vcard(
      'FN:Café',
      '  Süd',
      'PHOTO;ENCODING=b:AAAA',
      ` ${'A'.repeat(99_000)}`,
      'item1.TEL;type=pref:303555',
      ' 0142',
      'EMAIL:a@a.example',
      'NOTE:x',
      ' TEL:3035550199',
      'tel:3035550143,,3035550199#',
    ),
  ],
  [
    'vCard folded inside a character',
    'vcard',
    Buffer.from(vcard('FN:Caf\xc3', ' \xa9 S\xc3\xbcd', ...TELS), 'latin1'),
  ],
  [
    'vCard 4',
    'vcard',
    vcard(
      'ORG:Café Süd;Bar',
      'TEL;VALUE=uri;LABEL="a:b":tel:+1-303-555-0142;ext=1',
      'TEL:tel:555-0143;phone-context=+1-303',
      'IMPP:xmpp:a@a.example',
    ),
  ],
  [
    'joined vCards in UTF-16',
    'vcard',
    legacy(TELS.map((tel) => vcard('FN:Café Süd', tel).trim()).join(''), 'utf16le'),
  ],
  [
    'Google',
    'google',
    'First Name,Last Name,E-mail 1 - Value,Phone 1 - Label,Phone 1 - Value\nCafé,Süd,a@a.example,Work,+1 303-555-0142 ::: (303) 555-0143\nNo,Phone,,,\n',
  ],
  [
    'Outlook',
    'outlook',
    'First Name,Last Name,Business Phone,Home Phone,Mobile Phone,Government ID Number,Notes\nCafé,Süd,3035550142 ext. 5,,303.555.0143,3035550199,"a\n3035550198"\n',
  ],
  [
    'German Outlook',
    'outlook',
    legacy(
      'Vorname;Nachname;Telefon geschäftlich;Telefon (privat);Mobiltelefon\r\nCafé;Süd;3035550142;;3035550143\r\n',
    ),
  ],
  [
    'French Outlook',
    'outlook',
    'Prénom,Nom,Téléphone (bureau),Télécopie (bureau),Tél. mobile\nCafé,Süd,3035550142,,3035550143',
  ],
  ['Fritz!Box', 'fritzbox', `\n<?xml version="1.0" encoding="utf-8"?>${BOOK}`],
  [
    'Fritz!Box in its declared encoding',
    'fritzbox',
    legacy(`<?xml version="1.0" encoding="cp850"?>${BOOK}`, 'cp850'),
  ],
  [
    'a title, sep= and blank rows',
    'csv',
    'sep=;\nPhone numbers;\n\nName;Phone\n;\nCafé Süd;="3035550142"\n\nCafé Süd;\'+13035550143\n',
  ],
  [
    'tabs in UTF-16',
    'csv',
    legacy('Id\tName\tPhone\n3035550199\tCafé Süd\t3035550142 / 3035550143\n', 'utf16le'),
  ],
  [
    'a call log',
    'csv',
    'Called number,Caller ID,Name,Phone\n2025550100,"3035550142, 3035550143",Café Süd,2025550100\n',
  ],
  [
    'a column of country codes',
    'csv',
    'Name,Country code,Phone\nCafé Süd,1,3035550142\nCafé Süd,US,3035550143\n',
  ],
  [
    'lines about the export, and spaces after commas',
    'csv',
    'By,bob@a.example\nAccount, Name, Phone\n2025550100, Café Süd, "3035550142, 3035550143"\n',
  ],
  ['no header', 'csv', '1,Café Süd,3035550142,2026-01-31\n2,Café Süd,3035550143,2026-02-01\n'],
  ['no header, several to a cell', 'csv', '"3035550142\n3035550143";Café Süd\n'],
  [
    'a header over number;remark',
    'csv',
    '# ours\nnumber;remark\n3035550142;Café Süd\n#3035550199;old\n3035550143;Café Süd\n',
  ],
]

test.each(FILES)('%s gives the clean list', async (_, format, file) => {
  const node = await loneNode()
  expect((await upload(node, file)).body).toMatchObject({ imported: 2, skipped: [], format })
  expect(await listed(node)).toEqual(BOTH)
})

test('SIP addresses are entries, and mail addresses are not', async () => {
  const { entries } = await read(
    vcard(
      'IMPP:sip:a@a.example',
      'X-SIP:b@a.example',
      'EMAIL:c@a.example',
      'IMPP:mailto:d@a.example',
    ),
  )
  expect(entries.map(({ text }) => text)).toEqual(['a@a.example', 'b@a.example'])
})

test("a complaint's number is a US one in any country", async () => {
  const node = await loneNode({ country: 'DE' })
  const rows = ['3035550142', '', '0000000000', '555-0142', '303555****', '1.30356E+10']
  const { body } = await upload(
    node,
    FTC + rows.map((row) => `${row},2021-07-07,510,Other\n`).join(''),
  )
  expect(body.skipped.map(({ line }) => line)).toEqual([3, 4, 5, 6, 7])
  expect(await listed(node)).toEqual(['+13035550142 # Other'])
})

test.each([
  ['US', '011 44 20 7946 0958', '+442079460958'],
  ['US', '442079460958', '+442079460958'],
  ['US', 'Tel: 303-555-0142 (work)', '+13035550142'],
  ['DE', '030 / 23125 000', '+493023125000'],
  ['DE', '+49 (0)30 23125000', '+493023125000'],
  ['DE', '493023125000', '+493023125000'],
  ['CH', '446681800', '+41446681800'],
  ['GB', '0113 496 0000', '+441134960000'],
  ['ES', '912 34 56 78', '+34912345678'],
  ['FR', '01.99.00.12.34', '+33199001234'],
])('in %s, %s is %s', async (country, written, text) => {
  expect((await read(vcard(`TEL:${written}`), country)).entries).toMatchObject([{ text }])
})

test.each([
  ['US', '555-0142', /no area code/],
  ['US', '683-4001', /no area code/],
  ['DE', '3456789', /no area code/],
  ['DE', '15123456789', /no country code/],
  ['GB', '7946 0958', /no area code/],
  ['US', '020 7946 0958', /no country code/],
  ['US', '1.30356E+10', /spreadsheet/],
  ['US', '1,30356E+10', /spreadsheet/],
  ['US', '3035550142.0', /spreadsheet/],
  ['DK', '2026-01-31', /not a telephone number/],
  ['US', '+1 303 555 0142 12', /too many digits/],
  ['DE', '030 2312500/01', /two endings/],
  ['US', '1-800-FLOWERS', /not a telephone number/],
])('in %s, %s is reported with its line', async (country, written, why) => {
  for (const [file, line] of [
    [vcard('FN:a', ' b', `TEL:${written}`), 4],
    [`Name,Phone\n\n"a\nb","${written}"\n`, 4],
    [`\n${phonebook('a', written)}`, 4],
  ]) {
    expect(await read(file, country)).toMatchObject({
      entries: [],
      skipped: [{ line, reason: expect.stringMatching(why) }],
    })
  }
})

test.each([
  ['Name,Account,Phone\nShop, Inc,3035550199,3035550142\n', /more cells than the header/],
  ['Name,Phone\n"Shop,3035550142\n"Bar",3035550143\n', /stray quote/],
  ['Name,Phone\nTotal,6071100285\n', /spreadsheet's total/],
  ['Phone,Name\n1,30356E+10,Shop\n', /spreadsheet/],
  ['\n555-0142\n', /no area code/],
])('%j is reported', async (file, why) => {
  expect(await read(file)).toMatchObject({
    entries: [],
    skipped: [{ line: 2, reason: expect.stringMatching(why) }],
  })
})

test('a damaged or cut-off file changes nothing', async () => {
  const node = await loneNode()
  const good = vcard(...TELS)
  const refusals = [
    [`${good}BEGIN:VCARD\nTEL:303555`, /line 5: this card has no END/],
    [`${good}BEGIN:VC`, /line 5: this card has no END/],
    [`TEL:3035550199\nEND:VCARD\n${good}`, /line 1: a card has no BEGIN/],
    [BOOK.slice(0, -20), /XML is damaged or cut off/],
    [`<!DOCTYPE a [<!ENTITY e "3035550142">]>${phonebook('a', '&e;')}`, /undefined entity/],
    ['<html>\n3035550142\n</html>', /no Fritz!Box phonebook/],
    ['Name,Phone\na,3035550142\n"b,3035550143\n', /line 3: a quote is never closed/],
    [`${FTC}3035550142,2021-07-07,510,Other\n303555`, /line 3: the last row seems cut off/],
    ['2025550100,a,3035550143\n', /columns 1 and 3 all hold numbers/],
    ['a,3035550142,3035550143\n', /columns 2 and 3 all hold numbers/],
    ['[\n"3035550142"\n]', /no format that can be imported/],
    [`Name,Phone\na,3035550142\n${','.repeat(1_000_000)}`, /a row is over/],
    [`+13035550142\n${'x\n'.repeat(20_000)}`, /line 2: .* more bad lines/],
  ]
  for (const [file, why] of refusals) expect((await upload(node, file)).body.detail).toMatch(why)
  expect(await listed(node)).toEqual([])
  expect((await node.api('GET', '/v1/imports/domain')).imports).toEqual([])
})

test('a format can be forced', async () => {
  const file = '1001;3035550142\n'
  expect((await read(file)).entries).toMatchObject([{ text: '+13035550142' }])
  expect((await read(file, 'US', 'text')).skipped).toHaveLength(1)
  await expect(read(file, 'US', 'vcard')).rejects.toThrow(/no BEGIN:VCARD/)
})
