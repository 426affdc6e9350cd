import { useCallback, useEffect, useState } from 'preact/hooks'
import { messageOf } from '../protocol/errors.js'
import { request, withQuery } from './api.js'

export interface Loaded<Data> {
  data: Data | undefined
  error: string | undefined
  reload(): void
}

/** Gets `url`, and again every `everyMs` while the page is in sight. Old data outlasts an error. */
export function useLoad<Data>(url: string | undefined, everyMs?: number): Loaded<Data> {
  const [state, setState] = useState<{ url?: string; data?: Data; error?: string }>({})
  const [round, setRound] = useState(0)
  const reload = useCallback(() => setRound((count) => count + 1), [])
  const [isBusy, setBusy] = useState(false)
  useEffect(() => {
    if (url === undefined) return
    let isWanted = true
    setBusy(true)
    request<Data>('GET', url)
      .then((data) => isWanted && setState({ url, data }))
      .catch((cause) => {
        const error = messageOf(cause)
        if (isWanted) setState((old) => ({ ...(old.url === url && old), url, error }))
      })
      .finally(() => isWanted && setBusy(false))
    return () => {
      isWanted = false
    }
  }, [url, round])
  useEffect(() => {
    if (everyMs === undefined || isBusy) return
    const timer = setInterval(() => document.hidden || reload(), everyMs)
    return () => clearInterval(timer)
  }, [everyMs, isBusy, reload])
  const { data, error } = state.url === url ? state : { data: undefined, error: undefined }
  return { data, error, reload }
}

export interface Task {
  isBusy: boolean
  error: string | undefined
  /** What the work gave to tell the user. */
  message: string | undefined
  run(work: () => Promise<unknown>): void
}

/** A change that the user asked for. A second click while it runs does nothing. */
export function useTask(afterwards?: () => void): Task {
  const [state, setState] = useState<{ isBusy?: true; error?: string; message?: string }>({})
  function run(work: () => Promise<unknown>): void {
    if (state.isBusy) return
    setState({ isBusy: true })
    work().then(
      (result) => {
        setState(typeof result === 'string' ? { message: result } : {})
        afterwards?.()
      },
      (cause) => setState({ error: messageOf(cause) }),
    )
  }
  return { isBusy: state.isBusy ?? false, error: state.error, message: state.message, run }
}

export interface Paged<Data> extends Loaded<Data> {
  isFirst: boolean
  back(): void
  forward(next: string): void
}

/** One page at a time of a route that gives a `next`, and takes it as `cursor`. */
export function usePages<Data>(
  base: string,
  query: Parameters<typeof withQuery>[1],
  cursor: 'before' | 'after',
  everyMs?: number,
): Paged<Data> {
  const first = withQuery(base, query)
  const [place, setPlace] = useState({ first, trail: [] as string[] })
  const trail = place.first === first ? place.trail : []
  const isFirst = trail.length === 0
  const url = withQuery(base, { ...query, ...(!isFirst && { [cursor]: trail.at(-1) }) })
  return {
    ...useLoad<Data>(url, isFirst ? everyMs : undefined),
    isFirst,
    back: () => setPlace({ first, trail: trail.slice(0, -1) }),
    forward: (next) => setPlace({ first, trail: [...trail, next] }),
  }
}
