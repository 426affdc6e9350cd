import { DAY_MS } from '../protocol/time.js'
import type { Action } from '../protocol/verdict.js'

/** From mildest to harshest. The protocol's own list would bring its schema library along. */
export const OUTCOMES: Record<Action, string> = {
  allow: 'Allowed',
  label: 'Labelled',
  delay: 'Delayed',
  challenge: 'Challenged',
  voicemail: 'Voicemail',
  reject: 'Blocked',
}
export const ACTIONS = Object.keys(OUTCOMES) as Action[]
export const STOPPING = ACTIONS.slice(ACTIONS.indexOf('delay'))

export const DEEDS: Record<Action, string> = {
  allow: 'Let it ring',
  label: 'Ring with a warning',
  delay: 'Ask to call again',
  challenge: 'Challenge the caller',
  voicemail: 'Send to voicemail',
  reject: 'Block',
}

export const ANONYMOUS = 'anonymous@anonymous.invalid'

export function isCallId(text: string): boolean {
  return /^[\da-f]{32}$/.test(text)
}

export function party(address: string): string {
  return address === ANONYMOUS ? 'Withheld' : address
}

export function ownerName(owner: string): string {
  return owner === 'domain' ? 'the whole domain' : owner
}

export function count(number: number, one: string, many = `${one}s`): string {
  return `${number.toLocaleString()} ${number === 1 ? one : many}`
}

/** The node's messages are clauses. One that starts with a name or an address keeps its case. */
export function sentence(clause: string): string {
  const text = clause.replace(/^[a-z](?=[a-z'-]*[ ,:])/, (letter) => letter.toUpperCase())
  return /[.!?]$/.test(text) ? text : `${text}.`
}

/** Today's times need no date, and far ones no time. */
export function shortTime(iso: string): string {
  const [date, now] = [new Date(iso), new Date()]
  if (date.toDateString() === now.toDateString()) {
    return date.toLocaleTimeString([], { timeStyle: 'medium' })
  }
  const isNear = Math.abs(date.getTime() - now.getTime()) < 14 * DAY_MS
  return isNear
    ? date.toLocaleString([], {
        month: 'short',
        day: 'numeric',
        hour: 'numeric',
        minute: '2-digit',
      })
    : date.toLocaleDateString([], { dateStyle: 'medium' })
}

export function duration(seconds: number): string {
  const whole = Math.round(seconds)
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`
}
