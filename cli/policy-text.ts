import { InvalidArgumentError } from 'commander'
import type { PolicyView } from '../node/http/routes/policies.js'
import type { Bands } from '../node/policy/bands.js'
import type { FullPolicy, Period } from '../node/policy/policy.js'
import { DAYS, type Day } from '../node/policy/schedule.js'
import { collect } from './input.js'
import { indent, table } from './output.js'

/** The fields of a policy, by the names that options give them. */
export const FIELDS = {
  bands: 'bands',
  withheld: 'withheld',
  voicemail: 'voicemail',
  prefix: 'prefix',
  'time-zone': 'timeZone',
  monitor: 'monitor',
  'never-reject': 'neverReject',
  schedule: 'schedule',
} as const satisfies Record<string, keyof FullPolicy>

export function readBands(text: string, earlier: Bands = {}): Bands {
  if (text === 'none') return {}
  const pairs = collect(text).map((pair) => /^([a-z]+) *= *(\d{1,9})$/.exec(pair))
  if (pairs.length === 0 || pairs.includes(null))
    throw new InvalidArgumentError('Write it as label=50,voicemail=70,reject=90, or none.')
  return { ...earlier, ...Object.fromEntries(pairs.map((pair) => [pair?.[1], Number(pair?.[2])])) }
}

/** `fri-mon` runs over the weekend. */
export function readDays(text: string, earlier: Day[] = []): Day[] {
  const days = collect(text.toLowerCase()).flatMap((range) => {
    const ends = range.split('-').map((name) => DAYS.indexOf(name as Day))
    const [first = -1, last = first] = ends
    if (ends.length > 2 || ends.includes(-1))
      throw new InvalidArgumentError(`Write it as mon-fri or sat,sun, from ${DAYS.join(', ')}.`)
    return [...DAYS, ...DAYS].slice(first, last + 1 + (last < first ? DAYS.length : 0))
  })
  return DAYS.filter((day) => days.includes(day) || earlier.includes(day))
}

export function readSwitch(text: string): boolean {
  if (/^(?:on|true|yes)$/i.test(text)) return true
  if (/^(?:off|false|no)$/i.test(text)) return false
  throw new InvalidArgumentError('Write on or off.')
}

function describeBands(bands: Bands): string {
  const used = Object.entries(bands).filter(([, from]) => from !== undefined && from <= 100)
  return used.map(([action, from]) => `${action} from ${from}`).join(', ') || 'none'
}

function describePeriod({ days, from = '00:00', to = '24:00', bands, withheld }: Period): string {
  const changes = [bands && `bands ${describeBands(bands)}`, withheld && `withheld ${withheld}`]
  return `${days?.join(',') ?? 'daily'} ${from}-${to}: ${changes.filter(Boolean).join('; ')}`
}

export function describePolicy({ owner, policy, effective, now }: PolicyView): string[] {
  const shown = (value: FullPolicy[keyof FullPolicy]): string => {
    if (typeof value === 'string') return value
    if (typeof value === 'boolean') return value ? 'on' : 'off'
    if (Array.isArray(value)) return value.length === 0 ? 'none' : 'the first period that matches'
    return describeBands(value)
  }
  const rows = Object.entries(FIELDS).map(([name, field]) => [
    name,
    shown(effective[field]),
    policy[field] === undefined ? '(inherited)' : '',
  ])
  const periods = effective.schedule.map(
    (period, index) =>
      `${index + 1}. ${describePeriod(period)}${index === now.period ? ' (in force now)' : ''}`,
  )
  return [`policy of ${owner}`, ...indent([...table(rows), ...indent(periods)])]
}
