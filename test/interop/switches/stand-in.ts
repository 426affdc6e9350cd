import { readFileSync } from 'node:fs'
import { ROOT } from '../../support/command.js'

/** What a switch knows of a call, and what will become of it. */
export interface SwitchCall {
  door: 'screen' | 'outbound' | 'emergency'
  caller: string
  to: string
  callId: string
  /** With From. */
  headers: Record<string, string>
  /** Whether a challenge or a mailbox answers. */
  isTaken: boolean
  end: { seconds: number } | { status: number }
}

export interface Handling {
  /** The leg to the callee. */
  rang?: { name?: string; headers: Record<string, string> }
  sentTo?: string
  status?: number
}

export interface Site {
  url: string
  token: string
}

/** Runs an example's own text, in place of the switch that it was written for. */
export type StandIn = (site: Site, call: SwitchCall) => Promise<Handling>

export const TRUNK = '192.0.2.1'

export function example(path: string) {
  return readFileSync(`${ROOT}examples/${path}`, 'utf8')
}

/** A POST as libcurl makes it. Undefined where no reply comes in time. */
export async function curl(url: string, body: string, header: string, seconds: number) {
  const [name, value] = header.split(': ')
  const headers = { 'Content-Type': 'application/x-www-form-urlencoded', [name]: value }
  const signal = AbortSignal.timeout(1000 * seconds)
  try {
    const response = await fetch(url, { method: 'POST', body, headers, signal })
    return { status: response.status, text: await response.text() }
  } catch {
    return undefined
  }
}
