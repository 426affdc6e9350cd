import type { ComponentChildren, VNode } from 'preact'
import type { Action } from '../../protocol/verdict.js'
import { OUTCOMES, shortTime } from '../words.js'

interface Titled {
  title: string
  hint?: ComponentChildren
  tools?: ComponentChildren
  children?: ComponentChildren
}

export function Page({ title, hint, tools, children }: Titled): VNode {
  return (
    <>
      <header class="heading page-heading">
        <div>
          <h1>{title}</h1>
          {hint && <p class="hint">{hint}</p>}
        </div>
        {tools && <div class="tools">{tools}</div>}
      </header>
      {children}
    </>
  )
}

export function Card({ title, hint, tools, children }: Titled): VNode {
  return (
    <section class="card" aria-label={title}>
      <header class="heading">
        <div>
          <h2>{title}</h2>
          {hint && <p class="hint">{hint}</p>}
        </div>
        {tools && <div class="tools">{tools}</div>}
      </header>
      {children}
    </section>
  )
}

/** A tone is the colour of an action. */
export function Pill({ tone, children }: { tone?: Action; children: ComponentChildren }): VNode {
  return <span class={`pill ${tone ?? ''}`}>{children}</span>
}

export function Outcome({ action }: { action: Action }): VNode {
  return <Pill tone={action}>{OUTCOMES[action]}</Pill>
}

export function Time({ at }: { at: string }): VNode {
  return (
    <time dateTime={at} title={new Date(at).toLocaleString()}>
      {shortTime(at)}
    </time>
  )
}

/** Names and values. A row with no value is left out. */
export function Facts({ rows }: { rows: Record<string, ComponentChildren> }): VNode {
  const given = Object.entries(rows).filter(([, value]) => value || value === 0)
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  )
}

interface TableProps<Row> {
  rows: readonly Row[]
  keyOf(row: Row): string
  columns: Record<string, (row: Row) => ComponentChildren>
  tools?(row: Row): ComponentChildren
}

/** On a phone, each row becomes a small card headed by its first cell. */
export function Table<Row>({ rows, keyOf, columns, tools }: TableProps<Row>): VNode {
  const cells = Object.entries(columns)
  return (
    <table>
      <thead>
        <tr>
          {cells.map(([name]) => (
            <th key={name} scope="col">
              {name}
            </th>
          ))}
          {tools && <th aria-label="Actions" />}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {cells.map(([name, cell]) => (
              <td key={name} data-label={name}>
                {cell(row)}
              </td>
            ))}
            {tools && <td class="row-tools">{tools(row)}</td>}
          </tr>
        ))}
      </tbody>
    </table>
  )
}
