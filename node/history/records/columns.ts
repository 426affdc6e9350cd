import { quote, VouchlineError } from '../../../protocol/errors.js'

/** The titles that each field goes by, the surest first, without case, spaces or punctuation. */
const TITLES = {
  time: `start starttime startstamp calldate time timestamp datetime callstart calltime started
    startedat startdate setuptime startepoch timeutc starttimeutc createdat date`,
  date: 'date startdate calldate day',
  caller: `caller src srcuser calleridnumber callernumber callingnumber callingparty calling from
    fromnumber fromuser fromuri srcusername ani cli anumber callerid`,
  callee: `callee dstouser did dst dstuser destinationnumber calleenumber callednumber calledparty
    called to tonumber touser touri dstusername dnis bnumber destination dialednumber diallednumber`,
  source: `source trunk srcip sourceip sipnetworkip networkaddr sipreceivedip sipgatewayname
    gateway carrier`,
  status: `status disposition sipcode hangupcause callstatus result outcome code responsecode
    sipstatus`,
  duration: `billsec talktime talkduration billableseconds duration durationseconds durations
    durationsec callduration seconds`,
  ended_by: 'endedby hangupby hungupby disconnectedby siphangupdisposition',
  report: 'report',
  direction: 'direction calldirection',
  call_id: 'linkedid callid sipcallid calluuid',
  answer: 'answer answerstamp answertime answeredat answerepoch connecttime',
  end: 'end endstamp endtime endedat endepoch',
  // The rest are what the switches add, and cannot be named by the user.
  other_callee: 'dst dstuser',
  caller_domain: 'srcdomain fromdomain',
  callee_domain: 'dstdomain todomain',
  whole_duration: 'duration',
  method: 'method',
  from_tag: 'fromtag',
  channel: 'channel channelname channame',
  other_channel: 'dstchannel',
  context: 'dcontext context',
  application: 'lastapp',
  application_data: 'lastdata lastarg',
  leg_id: 'uniqueid uuid',
  other_leg_id: 'bleguuid bridgeuuid originatingleguuid',
} as const

export type Field = keyof typeof TITLES
export type Columns = Partial<Record<Field, number>>

const FIELDS = Object.keys(TITLES) as Field[]
export const NAMED_FIELDS = FIELDS.slice(0, FIELDS.indexOf('other_callee'))
export const NEEDED_FIELDS: readonly Field[] = ['time', 'caller', 'callee']
const KNOWN = FIELDS.map((field): [Field, string[]] => [field, TITLES[field].split(/\s+/)])

/** What the user said: for each field a title, a position from 0, or that there is none. */
export type Naming = Map<Field, string | number | undefined>

export function plainTitle(title: string): string {
  return title
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '')
}

export function parseNaming(given: readonly string[]): Naming {
  const naming: Naming = new Map()
  for (const [position, part] of given.entries()) {
    if (part === '-' || part === '_') continue
    const [, name = part, where] = /^([^=]*)=(.*)$/.exec(part) ?? []
    const field = NAMED_FIELDS.find((known) => plainTitle(known) === plainTitle(name))
    if (!field) {
      const cure = `the fields are ${NAMED_FIELDS.join(', ')}`
      throw new VouchlineError('invalid-input', `--columns: ${quote(name)} is no field; ${cure}`)
    }
    if (where === undefined) naming.set(field, position)
    else if (/^\s*\d+\s*$/.test(where)) {
      if (Number(where) > 0) naming.set(field, Number(where) - 1)
      else throw new VouchlineError('invalid-input', '--columns: positions count from 1')
    } else naming.set(field, plainTitle(where) ? where.trim() : undefined)
  }
  return naming
}

/** Where each field stands under these titles. What the user named comes first. */
export function findColumns(header: readonly string[], naming: Naming): Columns {
  const titles = header.map(plainTitle)
  const columns: Columns = {}
  for (const [field, where] of naming) {
    const column = typeof where === 'string' ? titles.indexOf(plainTitle(where)) : where
    if (column !== undefined && column >= 0) columns[field] = column
  }
  // A column that the user gave one meaning does not keep another.
  for (const column of Object.values(columns)) titles[column] = ''
  for (const [field, known] of KNOWN) {
    const title = naming.has(field) ? undefined : known.find((each) => titles.includes(each))
    if (title) columns[field] = titles.indexOf(title)
  }
  // Beside "destination", "source" is the caller and no trunk.
  if (columns.caller === undefined && titles[columns.source ?? -1] === 'source') {
    if (titles[columns.callee ?? -1] === 'destination') {
      Object.assign(columns, { caller: columns.source, source: undefined })
    }
  }
  if (columns.date === columns.time && !naming.has('date') && titles.includes('time')) {
    columns.time = naming.has('time') ? columns.time : titles.indexOf('time')
  }
  if (columns.date === columns.time) columns.date = undefined
  return columns
}
