import type { AddressSpace, Locale } from '../../../protocol/address.js'

export const RECORD_FORMATS = {
  vouchline: "Vouchline's own format",
  asterisk: 'Asterisk cdr_csv',
  'asterisk-custom': 'Asterisk cdr_custom',
  freeswitch: 'FreeSWITCH CDR',
  'kamailio-acc': 'Kamailio acc',
  'kamailio-cdrs': 'Kamailio acc_cdrs',
  csv: 'CSV',
} as const
export type RecordFormat = keyof typeof RECORD_FORMATS

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const
export type DateOrder = (typeof DATE_ORDERS)[number]

export interface SkippedRow {
  file: string
  line: number
  reason: string
}

export interface FileSummary {
  file: string
  format: RecordFormat
  /** With those skipped. */
  rows: number
  skipped: number
}

export interface RecordOptions {
  /** The domain whose calls these are. */
  home: Locale & AddressSpace
  /** For times that name no offset: an IANA name, or an offset such as +02:00. UTC by default. */
  timeZone?: string | undefined
  dateOrder?: DateOrder | undefined
  encoding?: string | undefined
  /** Each as `field=title` or `field=position`, or else the fields in the file's order. */
  columns?: readonly string[] | undefined
  /** The switch's peers that are trunks, where the records leave that in doubt. */
  trunks?: readonly string[] | undefined
  onSkip?: ((skipped: SkippedRow) => void) | undefined
  /** Hears of each assumption that the reading rests on. */
  onNote?: ((note: string) => void) | undefined
  onFile?: ((summary: FileSummary) => void) | undefined
}
