import type { VNode } from 'preact'
import type { Bands } from '../../../node/policy/bands.js'
import type { Period, Treatment } from '../../../node/policy/policy.js'
import type { Day } from '../../../node/policy/schedule.js'
import { Check, Field, Select } from '../../parts/forms.js'
import { DEEDS } from '../../words.js'
import { BandsFields } from './bands.js'

export const TREATMENTS: Record<Treatment, string> = {
  screen: 'Judge like any other',
  label: DEEDS.label,
  challenge: DEEDS.challenge,
  voicemail: DEEDS.voicemail,
  reject: DEEDS.reject,
}
const DAY_NAMES: Record<Day, string> = {
  mon: 'Mon',
  tue: 'Tue',
  wed: 'Wed',
  thu: 'Thu',
  fri: 'Fri',
  sat: 'Sat',
  sun: 'Sun',
}
const DAYS = Object.keys(DAY_NAMES) as Day[]

interface ScheduleProps {
  periods: Period[]
  /** What a new period starts from. */
  bands: Bands
  onChange(periods: Period[]): void
}

export function Schedule({ periods, bands, onChange }: ScheduleProps): VNode {
  return (
    <>
      {periods.map((period, place) => {
        const { days = DAYS, from, to } = period
        const change = (changes: Period): void =>
          onChange(periods.with(place, { ...period, ...changes }))
        const toggle = (day: Day, isOn: boolean): void =>
          change({ days: DAYS.filter((each) => (each === day ? isOn : days.includes(each))) })
        return (
          <fieldset key={place} class="period stack" aria-label={`Period ${place + 1}`}>
            <div class="tools links">
              {DAYS.map((day) => (
                <Check
                  key={day}
                  checked={days.includes(day)}
                  onChange={(isOn) => toggle(day, isOn)}
                >
                  {DAY_NAMES[day]}
                </Check>
              ))}
            </div>
            <div class="fields">
              <Field
                label="From"
                type="time"
                size="narrow"
                value={from}
                onChange={(time) => change({ from: time || undefined })}
              />
              <Field
                label="To"
                type="time"
                size="narrow"
                value={to === '24:00' ? '' : to}
                onChange={(time) => change({ to: time || undefined })}
              />
              <Select
                label="Withheld callers in this period"
                options={{ '': 'As at other times', ...TREATMENTS }}
                value={period.withheld}
                onChange={(value) =>
                  change({ withheld: (value || undefined) as Treatment | undefined })
                }
              />
            </div>
            <Check
              checked={!!period.bands}
              onChange={(isOn) => change({ bands: isOn ? bands : undefined })}
            >
              Other scores in this period
            </Check>
            {period.bands && (
              <BandsFields bands={period.bands} onChange={(bands) => change({ bands })} />
            )}
            <div class="tools">
              <button type="button" onClick={() => onChange(periods.toSpliced(place, 1))}>
                Remove this period
              </button>
            </div>
          </fieldset>
        )
      })}
      <div class="tools">
        <button
          type="button"
          onClick={() => onChange([...periods, { from: '22:00', to: '07:00', bands }])}
        >
          Add a period
        </button>
      </div>
    </>
  )
}
