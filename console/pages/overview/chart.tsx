import type { VNode } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import uPlot from 'uplot'
import type { Overview } from '../../../node/http/routes/overview.js'
import { useTheme } from '../../theme.js'
import { ACTIONS, count, OUTCOMES } from '../../words.js'

const HEIGHT = 240
const DAY_SECONDS = 86_400

/** Each bar reaches from zero to the sum of those under it, and the tallest is drawn first. */
function stacked({ series, from, stepSeconds }: Overview): uPlot.AlignedData {
  let heights = series.allow.map(() => 0)
  const layers = ACTIONS.map((action) => {
    heights = heights.map((height, step) => height + (series[action][step] ?? 0))
    return heights
  })
  const times = heights.map((_, step) => Date.parse(from) / 1000 + (step + 0.5) * stepSeconds)
  return [times, ...layers.reverse()]
}

function tickLabel(seconds: number, gapSeconds: number): string {
  const format: Intl.DateTimeFormatOptions =
    gapSeconds >= DAY_SECONDS ? { month: 'short', day: 'numeric' } : { timeStyle: 'short' }
  return new Date(seconds * 1000).toLocaleString([], format)
}

function optionsFor(
  box: HTMLElement,
  stepSeconds: number,
  onPoint: (step: number | undefined) => void,
): uPlot.Options {
  const style = getComputedStyle(box)
  const colour = (name: string): string => style.getPropertyValue(`--${name}`)
  const axis = { stroke: colour('faint'), font: `12px ${style.fontFamily}`, ticks: { show: false } }
  const paths = uPlot.paths.bars?.({ size: [0.8, 40] })
  return {
    width: box.clientWidth,
    height: HEIGHT,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false } },
    scales: {
      x: { range: (_, first, last) => [first - stepSeconds / 2, last + stepSeconds / 2] },
      y: { range: (_, __, most) => [0, Math.max(4, most * 1.05)] },
    },
    axes: [
      {
        ...axis,
        size: 28,
        space: stepSeconds > 3600 ? 90 : 75,
        incrs: [300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200]
          .filter(() => stepSeconds <= 3600)
          .concat([1, 2, 3, 5, 7, 10, 15].map((days) => days * DAY_SECONDS)),
        grid: { show: false },
        values: (_, ticks, __, ___, gap) => ticks.map((tick) => tickLabel(tick, gap)),
      },
      {
        ...axis,
        size: 44,
        grid: { stroke: colour('line'), width: 1 },
        values: (_, ticks) =>
          ticks.map((tick) => (tick % 1 ? '' : tick.toLocaleString([], { notation: 'compact' }))),
      },
    ],
    series: [
      {},
      ...ACTIONS.toReversed().map((action) => ({
        paths,
        fill: colour(action),
        width: 0,
        points: { show: false },
      })),
    ],
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
  }
}

export function Chart({ overview }: { overview: Overview }): VNode {
  const { series, from, stepSeconds } = overview
  const box = useRef<HTMLDivElement>(null)
  const plot = useRef<uPlot | undefined>(undefined)
  const [step, setStep] = useState<number>()
  const theme = useTheme()
  useEffect(() => {
    const element = box.current
    if (!element) return
    const drawn = new uPlot(optionsFor(element, stepSeconds, setStep), stacked(overview), element)
    const watcher = new ResizeObserver(() =>
      drawn.setSize({ width: element.clientWidth, height: HEIGHT }),
    )
    watcher.observe(element)
    plot.current = drawn
    return () => {
      watcher.disconnect()
      drawn.destroy()
    }
  }, [theme, stepSeconds])
  useEffect(() => plot.current?.setData(stacked(overview)), [overview])

  const total = (calls: number[]): number => calls.reduce((sum, each) => sum + each, 0)
  const seen = ACTIONS.filter((action) => total(series[action]) > 0)
  const summary = seen.map(
    (action) => `${OUTCOMES[action]}: ${count(total(series[action]), 'call')}`,
  )
  const start =
    step === undefined ? undefined : new Date(Date.parse(from) + step * stepSeconds * 1000)
  return (
    <>
      <div class="chart" ref={box} role="img" aria-label={summary.join(', ')} />
      <ul class="legend">
        {seen.map((action) => (
          <li key={action} class={action}>
            {OUTCOMES[action]}{' '}
            <strong>
              {(step === undefined
                ? total(series[action])
                : series[action][step]
              )?.toLocaleString()}
            </strong>
          </li>
        ))}
        {start && (
          <li class="moment">
            from{' '}
            {start.toLocaleString([], {
              month: 'short',
              day: 'numeric',
              hour: 'numeric',
              minute: '2-digit',
            })}
          </li>
        )}
      </ul>
    </>
  )
}
