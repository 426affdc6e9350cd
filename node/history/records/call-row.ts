/** One past call, with its legs joined. Addresses are canonical. */
export interface CallRow {
  /** Counts the file's records from 1, without a header. For joined legs, the first. */
  row: number
  /** Which of several files holds that row, from 0. */
  file?: number | undefined
  /** When the call began, in Unix milliseconds. */
  timeMs: number
  direction: 'inbound' | 'outbound'
  caller: string
  callee: string
  /** The trunk, where the file names one. */
  source: string | undefined
  /** The final SIP status: 200 for an answered call. Undefined where the file does not say. */
  status: number | undefined
  /** Seconds of talk. */
  durationSeconds: number
  /** Answered, but the file does not say for how long, so `durationSeconds` means nothing. */
  isEndUnknown?: boolean | undefined
  endedBy: 'caller' | 'callee' | undefined
  /** Voicemail answered, not the callee. */
  isVoicemail: boolean
  /** What the callee said of the call afterwards. */
  report: 'spam' | 'wanted' | undefined
}
