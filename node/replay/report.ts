import { barsOverTime, stackedBars } from './charts.js'
import { html, Markup } from './markup.js'
import { splitOf, total } from './tally.js'
import {
  type Account,
  actionSection,
  callerSection,
  causeSection,
  conclusions,
  describeFile,
  describePeriod,
  doubtSection,
  figure,
  type Section,
  share,
  sourceSection,
} from './wording.js'

const STYLE = new Markup(`
:root { color-scheme: light dark; --ink: #1c2430; --soft: #566173; --line: #dde2e9; --page: #f5f6f8;
  --card: #fff; --stopped: #c0392b; --labelled: #e9a820; --allowed: #8fb4d9 }
@media (prefers-color-scheme: dark) { :root { --ink: #e6e9ee; --soft: #a0aab8; --line: #333b47;
  --page: #14181e; --card: #1d232c; --stopped: #ef6a5b; --allowed: #456a91 } }
body { margin: 0 auto; padding: 24px 16px; max-width: 1100px; background: var(--page);
  color: var(--ink); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 24px } h2 { margin: 0 0 8px; font-size: 17px }
p { margin: 4px 0 } header p, footer, th, .key, .tiles span { color: var(--soft) }
section { margin: 16px 0; padding: 16px; min-width: 0; background: var(--card);
  border: 1px solid var(--line); border-radius: 8px; break-inside: avoid }
.tiles, .pair { display: grid; gap: 0 16px }
.tiles { grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)) }
.pair { grid-template-columns: repeat(auto-fit, minmax(min(100%, 420px), 1fr)); margin: -8px 0 }
.pair section { margin: 8px 0 } .tiles section { margin-bottom: 0 }
.tiles b { display: block; font-size: 28px; line-height: 1.2 }
.wide { overflow-x: auto } svg { display: block; width: 100%; min-width: 640px }
line { stroke: var(--line) } text { fill: var(--soft); font-size: 12px }
.stopped { fill: var(--stopped); background: var(--stopped) }
.labelled { fill: var(--labelled); background: var(--labelled) }
.allowed { fill: var(--allowed); background: var(--allowed) }
.key span { margin-right: 16px } .key i { display: inline-block; width: 10px; height: 10px; margin-right: 6px }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 5px 14px 5px 0; text-align: left; vertical-align: top; white-space: nowrap }
th { font-weight: 500 } td { border-top: 1px solid var(--line) } .figure { text-align: right }
.prose { white-space: normal; min-width: 220px }
.meter { width: 160px; min-width: 100px } .meter i { display: block; height: 12px; margin-top: 4px }
@media (max-width: 640px) { .meter { display: none } }
`)
const LONGEST_UNBROKEN = 32

/** One page that loads nothing and runs nothing. */
export function renderReport(account: Account): string {
  const { domain, findings, files, notes } = account
  const { actions, wanted, doubts, causes, scores } = findings
  const all = splitOf(actions.inbound, actions.outbound)
  const tile = (count: number, what: string): Markup =>
    html`<section><b>${figure(count)}</b><span>${what}</span></section>`
  const { unit, bars } = barsOverTime(account)
  const scoreBars = scores.map((split, tens) => ({
    ...split,
    label: `${tens * 10}–${tens === 9 ? 100 : tens * 10 + 9}`,
  }))
  const leading = causes.map(({ led }) => led / Math.max(1, causes[0]?.led ?? 0))
  const shown =
    wanted.stopped > doubts.length && `The ${doubts.length} longest of ${figure(wanted.stopped)}. `
  const advice = html`<p>${shown}To let one of these callers through, add them to an allow list.</p>`
  return html`<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Vouchline replay for ${domain}</title><style>${STYLE}</style>
<header><h1>What Vouchline would have done for ${domain}</h1><p>${describePeriod(account)}</p></header>
<main><div class="tiles">
${tile(total(all), 'calls replayed')}
${tile(all.stopped, `stopped, ${share(all.stopped, total(all))}`)}
${tile(all.labelled, `labelled, ${share(all.labelled, total(all))}`)}
${tile(wanted.stopped, 'stopped, but look wanted')}
</div>
${findings.period && html`<section>${conclusions(account).map((line) => html`<p>${line}</p>`)}</section>`}
${findings.period && stackedBars(`Calls by ${unit}`, bars)}
${tabulate(causeSection(account), { meters: leading })}
${tabulate(doubtSection(account), { lead: advice })}
${total(splitOf(actions.inbound)) > 0 && stackedBars('Inbound calls by score', scoreBars)}
<div class="pair">${tabulate(callerSection(account))}${tabulate(sourceSection(account))}</div>
${tabulate(actionSection(account))}</main>
<footer>${[...files.map(describeFile), ...notes].map((line) => html`<p>${line}</p>`)}
<p>A call is stopped if it is delayed, challenged, sent to voicemail or rejected. A person who meets a
challenge can still get through. Call records hold no SIP headers, so identity checks, DNS and other
domains had no say.</p></footer></html>
`.text
}

/** `meters` draws a bar after each row's first cell, from 0 to 1. */
function tabulate(
  { title, rows: [titles = [], ...rows] }: Section,
  { lead, meters }: { lead?: Markup; meters?: number[] } = {},
): Markup | undefined {
  if (rows.length === 0) return undefined
  const kinds = titles.map((_, column) => {
    const cells = rows.map((row) => row[column] ?? '')
    if (column > 0 && cells.every((cell) => /^[<>]?[\d,.:]+%?$/.test(cell))) return 'figure'
    return cells.some((cell) => cell.length > LONGEST_UNBROKEN) ? 'prose' : ''
  })
  const head = titles.map(
    (text, at) =>
      html`<th class="${kinds[at]}">${text}</th>${meters && at === 0 && html`<th class="meter"></th>`}`,
  )
  const body = rows.map((row, index) => {
    const meter =
      meters &&
      html`<td class="meter"><i class="stopped" style="width:${Math.ceil(100 * (meters[index] ?? 0))}%"></i></td>`
    return html`<tr>${row.map((text, at) => html`<td class="${kinds[at]}">${text}</td>${at === 0 && meter}`)}</tr>`
  })
  return html`<section><h2>${title}</h2>${lead}<div class="wide"><table><tr>${head}</tr>${body}</table></div></section>`
}
