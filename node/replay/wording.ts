import { DateTime } from 'luxon'
import { parseTimeZone } from '../history/records/clock.js'
import { type FileSummary, RECORD_FORMATS } from '../history/records/options.js'
import { LONG_TALK_SECONDS } from '../social/acquaintances.js'
import { type Findings, splitOf, total } from './tally.js'

/** A finished replay, as the summary and the report tell it. */
export interface Account {
  domain: string
  timeZone: string | undefined
  files: FileSummary[]
  notes: string[]
  findings: Findings
}

/** The first row holds the titles. */
export interface Section {
  title: string
  rows: string[][]
}

export const WANTED_MEANS = `a talk of ${LONG_TALK_SECONDS / 60} minutes or more with no spam report, or marked as wanted`

export function figure(count: number): string {
  return count.toLocaleString('en-US')
}

/** A few calls among very many must not read as none, nor nearly all as all. */
export function share(count: number, of: number): string {
  const percent = of === 0 ? 0 : (100 * count) / of
  if (count > 0 && percent < 0.05) return '<0.1%'
  return count < of && percent >= 99.95 ? '>99.9%' : `${percent.toFixed(1)}%`
}

export function localTime(timeMs: number, timeZone = 'UTC'): DateTime {
  return DateTime.fromMillis(timeMs, { zone: parseTimeZone(timeZone), locale: 'en-US' })
}

function clockTime(timeMs: number, timeZone: string | undefined): string {
  return localTime(timeMs, timeZone).toFormat('yyyy-MM-dd HH:mm')
}

export function describeFile({ file, format, rows, skipped }: FileSummary): string {
  return `${file}: ${figure(rows)} ${rows === 1 ? 'row' : 'rows'} of ${RECORD_FORMATS[format]}, ${figure(skipped)} skipped`
}

export function describePeriod({ findings: { period, actions }, timeZone }: Account): string {
  if (!period) return 'There are no calls to replay'
  const calls = total(splitOf(actions.inbound, actions.outbound))
  const [from, to] = [period.fromMs, period.toMs].map((timeMs) => clockTime(timeMs, timeZone))
  return `${figure(calls)} ${calls === 1 ? 'call' : 'calls'} from ${from} to ${to} (${timeZone ?? 'UTC'})`
}

export function actionSection({ findings: { actions } }: Account): Section {
  const { inbound, outbound } = actions
  const [allIn, allOut] = [total(splitOf(inbound)), total(splitOf(outbound))]
  const rows = Object.entries(inbound).flatMap(([action, count]) => {
    const out = outbound[action as keyof typeof outbound]
    const cells = [action, figure(count), share(count, allIn), figure(out), share(out, allOut)]
    return count + out > 0 ? [cells] : []
  })
  return { title: 'Verdicts', rows: [['Action', 'Inbound', 'Share', 'Outbound', 'Share'], ...rows] }
}

export function causeSection({ findings }: Account): Section {
  const rows = findings.causes.map(({ check, led, added, example }) => [
    check,
    figure(led),
    figure(added),
    example,
  ])
  return {
    title: 'Why calls would have been stopped',
    rows: [['Check', 'Main reason', 'A reason', 'Example'], ...rows],
  }
}

export function callerSection({ findings }: Account): Section {
  const rows = findings.callers.map(({ caller, stopped, check }) => [
    caller,
    figure(stopped),
    check ?? '',
  ])
  return {
    title: 'Callers stopped most',
    rows: [['Caller', 'Stopped', 'Last main reason'], ...rows],
  }
}

export function sourceSection({ findings }: Account): Section {
  const rows = findings.sources.map((each) => [
    each.source,
    ...[total(each), each.labelled, each.stopped].map(figure),
    share(each.stopped, total(each)),
  ])
  return { title: 'Trunks', rows: [['Trunk', 'Calls', 'Labelled', 'Stopped', 'Share'], ...rows] }
}

export function doubtSection({ findings, files, timeZone }: Account): Section {
  const rows = findings.doubts.map(({ call, action, score, reason }) => {
    const seconds = Math.round(call.durationSeconds)
    return [
      files.length > 1 ? `${files[call.file ?? 0]?.file} ${call.row}` : `${call.row}`,
      clockTime(call.timeMs, timeZone),
      call.caller,
      call.callee,
      `${Math.floor(seconds / 60)}:${`${seconds % 60}`.padStart(2, '0')}`,
      `${action} ${score}`,
      reason ? `${reason.check}: ${reason.detail}` : '',
    ]
  })
  return {
    title: 'Stopped calls that look wanted',
    rows: [['Row', 'Time', 'Caller', 'Callee', 'Talk', 'Verdict', 'Main reason'], ...rows],
  }
}

/** The sentences that an operator decides by. */
export function conclusions({ findings: { actions, reported, wanted } }: Account): string[] {
  const all = splitOf(actions.inbound, actions.outbound)
  const part = (count: number, of: number): string => `${figure(count)} (${share(count, of)})`
  return [
    { split: all, lead: `Of all ${figure(total(all))}` },
    { split: reported, lead: `Of the ${figure(total(reported))} that callees reported as spam` },
    { split: wanted, lead: `Of the ${figure(total(wanted))} that look wanted (${WANTED_MEANS})` },
  ]
    .filter(({ split }) => total(split) > 0)
    .map(
      ({ split, lead }) =>
        `${lead}, ${part(split.stopped, total(split))} would have been stopped and ` +
        `${part(split.labelled, total(split))} labelled.`,
    )
}
