import type { ComponentChildren, VNode } from 'preact'
import type { Loaded, Paged, Task } from '../loading.js'
import { sentence } from '../words.js'

interface NoticeProps {
  tone: 'good' | 'warning' | 'bad'
  children: ComponentChildren
}

export function Notice({ tone, children }: NoticeProps): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  )
}

export function Warnings({ of = [] }: { of?: readonly string[] | undefined }): VNode {
  return (
    <>
      {of.map((warning) => (
        <Notice key={warning} tone="warning">
          {sentence(warning)}
        </Notice>
      ))}
    </>
  )
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  )
}

interface WhenLoadedProps<Data> {
  from: Loaded<Data>
  children(data: Data): ComponentChildren
}

export function WhenLoaded<Data>({ from, children }: WhenLoadedProps<Data>): VNode {
  const { data, error, reload } = from
  return (
    <>
      {error && (
        <Notice tone="bad">
          <span>{sentence(error)}</span>
          <button type="button" onClick={reload}>
            Try again
          </button>
        </Notice>
      )}
      {data === undefined ? !error && <p class="empty loading">Loading…</p> : children(data)}
    </>
  )
}

export function Result({ of: { error, message } }: { of: Task }): VNode | null {
  if (error) return <Notice tone="bad">{sentence(error)}</Notice>
  return message ? <Notice tone="good">{sentence(message)}</Notice> : null
}

export function Pager({ of }: { of: Paged<{ next?: string | undefined }> }): VNode | null {
  const next = of.data?.next
  if (of.isFirst && !next) return null
  return (
    <nav class="pager" aria-label="Pages">
      <button type="button" disabled={of.isFirst} onClick={of.back}>
        Previous
      </button>
      <button type="button" disabled={!next} onClick={() => next && of.forward(next)}>
        Next
      </button>
    </nav>
  )
}
