import { useEffect, useState } from 'preact/hooks'
import { withQuery } from './api.js'

export type Params = Record<string, string | undefined>

/** Where the user is. It is all in the URL's fragment, so any view can be linked to. */
export interface Place {
  page: string
  params: Params
}

export function linkTo(page: string, params: Params = {}): string {
  return withQuery(`#/${page}`, params)
}

function current(): Place {
  const [page = '', ...query] = location.hash.replace(/^#\/?/, '').split('?')
  const given = [...new URLSearchParams(query.join('?'))].filter(([, value]) => value !== '')
  return { page, params: Object.fromEntries(given) }
}

/** Changes the view without a new step in the browser's history. */
export function setParams(changes: Params): void {
  const { page, params } = current()
  history.replaceState(null, '', linkTo(page, { ...params, ...changes }))
  dispatchEvent(new Event('hashchange'))
}

export function usePlace(): Place {
  const [place, setPlace] = useState(current)
  useEffect(() => {
    const follow = (): void => setPlace(current())
    addEventListener('hashchange', follow)
    follow()
    return () => removeEventListener('hashchange', follow)
  }, [])
  return place
}
