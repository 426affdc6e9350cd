import { DAY_MS } from '../../protocol/time.js'
import { html, type Markup } from './markup.js'
import { noCalls, type Split, total } from './tally.js'
import { type Account, figure, localTime } from './wording.js'

export interface Bar extends Split {
  label: string
}

/** From the foot of a bar, so that the stopped calls can be compared from day to day. */
const FATES = ['stopped', 'labelled', 'allowed'] as const
const BOX = { width: 960, height: 260, left: 56, top: 10, foot: 26 }
const MOST_LABELS = 10
const STEPS = [
  { unit: 'hour', upToDays: 4, format: 'd LLL HH:mm' },
  { unit: 'day', upToDays: 120, format: 'd LLL' },
  { unit: 'month', upToDays: 3650, format: 'LLL yyyy' },
] as const
const YEARS = { unit: 'year', format: 'yyyy' } as const

/** One bar for each hour, day or month of the period, with the quiet ones too. */
export function barsOverTime({ findings: { period, hours }, timeZone }: Account): {
  unit: string
  bars: Bar[]
} {
  if (!period) return { unit: 'day', bars: [] }
  const days = (period.toMs - period.fromMs) / DAY_MS
  const { unit, format } = STEPS.find(({ upToDays }) => days <= upToDays) ?? YEARS
  const bars = new Map<number, Bar>()
  const [firstMs = period.fromMs] = hours.keys()
  const first = localTime(firstMs, timeZone).startOf(unit)
  for (let at = first; at.toMillis() <= period.toMs; at = at.plus({ [unit]: 1 }).startOf(unit)) {
    bars.set(at.toMillis(), { label: at.toFormat(format), ...noCalls() })
  }
  for (const [hourMs, split] of hours) {
    const bar = bars.get(localTime(hourMs, timeZone).startOf(unit).toMillis())
    if (bar) for (const fate of FATES) bar[fate] += split[fate]
  }
  return { unit, bars: [...bars.values()] }
}

/** Drawn here as SVG, so that the report needs no script and survives mail and printing. */
export function stackedBars(title: string, bars: readonly Bar[]): Markup {
  const { width, height, left, top, foot } = BOX
  const ticks = ticksUpTo(Math.max(1, ...bars.map(total)))
  const y = (count: number): number =>
    round(height - foot - (count / (ticks.at(-1) ?? 1)) * (height - foot - top))
  const slot = (width - left) / Math.max(bars.length, 6)
  const labelEvery = Math.ceil(bars.length / MOST_LABELS)
  const grid = ticks.map(
    (tick) => html`<line x1="${left}" x2="${width}" y1="${y(tick)}" y2="${y(tick)}"/>
      <text x="${left - 8}" y="${y(tick) + 4}" text-anchor="end">${figure(tick)}</text>`,
  )
  const columns = bars.map((bar, index) => {
    const x = left + index * slot
    let below = 0
    const blocks = FATES.filter((fate) => bar[fate] > 0).map((fate) => {
      const base = y(below)
      below += bar[fate]
      return html`<rect class="${fate}" x="${round(x + slot * 0.1)}" y="${y(below)}"
        width="${round(slot * 0.8)}" height="${round(base - y(below))}"/>`
    })
    const counts = FATES.map((fate) => `${figure(bar[fate])} ${fate}`).join(', ')
    const middle = round(x + slot / 2)
    const label =
      index % labelEvery === 0 &&
      middle < width - 24 &&
      html`<text x="${middle}" y="${height - 6}" text-anchor="middle">${bar.label}</text>`
    return html`<g><title>${bar.label}: ${counts}</title>${blocks}${label}</g>`
  })
  return html`<section><h2>${title}</h2>
    <p class="key">${FATES.map((fate) => html`<span><i class="${fate}"></i>${fate}</span>`)}</p>
    <div class="wide"><svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${title}">
    ${grid}${columns}</svg></div></section>`
}

/** Whole, round steps from zero to just above `most`. */
function ticksUpTo(most: number): number[] {
  const power = 10 ** Math.max(0, Math.floor(Math.log10(most / 5)))
  const step = power * ([1, 2, 5].find((factor) => most / (power * factor) <= 5) ?? 10)
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => index * step)
}

function round(value: number): number {
  return Math.round(value * 10) / 10
}
