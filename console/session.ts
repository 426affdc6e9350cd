import type { Params } from './place.js'

export interface Me {
  role: 'admin' | 'proxy' | 'subscriber'
  subscriber?: string | undefined
  name?: string | undefined
  domain: string
  country?: string | undefined
}

export interface PageProps {
  me: Me
  params: Params
}
