import { InvalidArgumentError } from 'commander'
import type { Verdict } from '../protocol/verdict.js'
import { fields, indent, table } from './output.js'

export type Headers = Record<string, string[]>

/** Reads a repeated `--header "Name: value"`. */
export function addHeader(line: string, earlier: Headers = {}): Headers {
  const [, name, value = ''] = /^([\w.-]+):(.*)$/.exec(line) ?? []
  if (name === undefined) throw new InvalidArgumentError('Write it as "Name: value".')
  return {
    ...earlier,
    [name]: [...(Object.hasOwn(earlier, name) ? (earlier[name] ?? []) : []), value],
  }
}

export function describeVerdict(verdict: Verdict): string[] {
  const { action, score, caller, callee, identity, reasons } = verdict
  const rows = reasons.map(({ check, points, detail }) => [`${points}`.padStart(4), check, detail])
  return [
    `${action}: ${caller} (${identity}) calling ${callee}, score ${score}`,
    ...indent(table(rows)),
    ...fields([
      ['shown as', verdict.displayName],
      ['sent to', verdict.redirect && targetOf(verdict.redirect)],
      ['answered with', action === 'reject' ? undefined : verdict.status],
    ]),
  ]
}

/** Port 0 stands for one that a stopped node has yet to open. */
function targetOf(redirect: string): string {
  return /:0(;|$)/.test(redirect) ? 'the audio challenge, once the node runs' : redirect
}
