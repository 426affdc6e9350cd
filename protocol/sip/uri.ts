export interface Uri {
  scheme: 'sip' | 'sips' | 'tel'
  /** Unescaped, without its parameters or password. Empty where the URI names only a host. */
  user: string
  /** Parameters of a tel URI, or those in front of the `@`. Names are lower case. */
  userParameters: ReadonlyMap<string, string>
  /** As written, so an IPv6 address keeps its brackets. */
  host: string | undefined
  port: number | undefined
  parameters: ReadonlyMap<string, string>
}

const NONE: ReadonlyMap<string, string> = new Map()

export function unescapeUri(text: string): string {
  if (!text.includes('%')) return text
  // Not decodeURIComponent: it throws for each bad escape, which is slow.
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  )
}

/** Reads a sip, sips (RFC 3261 §19.1) or tel (RFC 3966) URI. */
export function parseUri(text: string): Uri | undefined {
  const colon = text.indexOf(':')
  const scheme = text.slice(0, Math.max(colon, 0)).toLowerCase()
  const rest = text.slice(colon + 1)
  // Some gateways send a number with no host in a sip URI, and some a host in a tel URI.
  const at = rest.indexOf('@')
  if (scheme !== 'sip' && scheme !== 'sips' && scheme !== 'tel') return undefined
  if (at < 0 && (scheme === 'tel' || /^\+?\d+(?:;|$)/.test(rest))) {
    const [user, userParameters] = splitParameters(rest)
    if (user === '') return undefined
    const hostless = { host: undefined, port: undefined, parameters: NONE }
    return { scheme, user: unescapeUri(user), userParameters, ...hostless }
  }

  const [user, userParameters] = splitParameters(before(':', rest.slice(0, Math.max(at, 0))))
  const [hostPort, parameters] = splitParameters(before('?', rest.slice(at + 1)))
  const [, host, port] = /^(\[[^\]]*\]|[^:\s@]+)(?::(\d{1,5}))?$/.exec(hostPort) ?? []
  if (host === undefined) return undefined
  return {
    scheme,
    user: unescapeUri(user),
    userParameters,
    host,
    port: port === undefined ? undefined : Number(port),
    parameters,
  }
}

function before(mark: string, text: string): string {
  const end = text.indexOf(mark)
  return end < 0 ? text : text.slice(0, end)
}

function splitParameters(text: string): [string, ReadonlyMap<string, string>] {
  if (!text.includes(';')) return [text, NONE]
  const [head = '', ...parts] = text.split(';')
  const parameters = new Map<string, string>()
  for (const part of parts) {
    const name = before('=', part)
    parameters.set(unescapeUri(name).toLowerCase(), unescapeUri(part.slice(name.length + 1)))
  }
  return [head, parameters]
}
