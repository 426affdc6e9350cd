import { messageOf, quote, VouchlineError } from '../../protocol/errors.js'
import type { Shape } from './setting-shapes.js'
import { allSettings } from './settings.js'
import { readYaml } from './yaml.js'

export type Variables = Readonly<Record<string, string | undefined>>

/** A setting that the environment gives. */
export interface Variable {
  name: string
  path: string[]
  /** As if it had been read from the file. */
  value: unknown
}

const PREFIX = 'VOUCHLINE_'
/** Kubernetes and Docker make these up for any service whose name starts with "vouchline". */
const SERVICE_LINK = /_SERVICE_(?:HOST|PORT)|_PORT_\d+_(?:TCP|UDP|SCTP)|_PORT=(?:tcp|udp|sctp):/

/** `sip.rejectStatus` is VOUCHLINE_SIP_REJECT_STATUS. */
export function variableName(path: readonly string[]): string {
  const words = path.join('_').replace(/([a-z\d])([A-Z])/g, '$1_$2')
  return PREFIX + words.replaceAll('-', '_').toUpperCase()
}

/** An empty variable counts as unset, as in a Compose file that passes one on. */
export function readVariables(variables: Variables): Variable[] {
  const known = new Map(allSettings().map((leaf) => [variableName(leaf.path), leaf]))
  return Object.entries(variables).flatMap(([name, given]) => {
    const text = given?.trim()
    if (!name.startsWith(PREFIX) || !text) return []
    const leaf = known.get(name)
    if (leaf) return [{ name, path: leaf.path, value: readValue(name, text, leaf.shape) }]
    if (!SERVICE_LINK.test(`${name}=${text}`)) refuseMisspelt(name, [...known.keys()])
    return []
  })
}

function readValue(name: string, text: string, shape: Shape): unknown {
  if (shape.is === 'value') return text
  // A list may also start with a bracket because its first item is an IPv6 address.
  if (!/^(?:\[.*\]|\{.*\})$/s.test(text)) {
    if (shape.is === 'list') return text.split(/[\s,]+/).filter(Boolean)
    if (shape.is === 'either') return text
    throw refusal(name, `${quote(text)} is not a mapping; write it as {name: value, other: value}`)
  }
  try {
    const document = readYaml(text)
    if (document.errors[0]) throw document.errors[0]
    return document.toJS()
  } catch (error) {
    throw refusal(name, `${messageOf(error)}; write it as YAML or JSON`)
  }
}

/** Scripts keep variables of their own under the prefix, so only near misses are refused. */
function refuseMisspelt(name: string, known: string[]): void {
  const bare = (text: string): string => text.replaceAll('_', '').replace(/S$/, '').toUpperCase()
  const sectionOf = (text: string): string | undefined => text.split('_')[1]
  const alike = known.filter((each) => bare(each) === bare(name))
  const choices =
    alike.length > 0 ? alike : known.filter((each) => sectionOf(each) === sectionOf(name))
  if (choices.length === 0) return
  throw refusal(name, `it names no setting; unset it, or use ${choices.join(', ')}`)
}

function refusal(name: string, why: string): VouchlineError {
  return new VouchlineError('invalid-settings', `environment variable ${name}: ${why}`)
}
