/** The value of a From, To, Contact or P-Asserted-Identity header (RFC 3261 §20.10). */
export class NameAddress {
  constructor(
    readonly name: string | undefined,
    readonly uri: string,
    /** As text until they are asked for, which they seldom are. */
    private tail: string | ReadonlyMap<string, string>,
  ) {}

  get parameters(): ReadonlyMap<string, string> {
    if (typeof this.tail === 'string') this.tail = parseParameters(this.tail).parameters
    return this.tail
  }
}

/** One hop of a Via header (RFC 3261 §20.42). */
export interface Via {
  transport: string
  host: string
  port: number | undefined
  parameters: Map<string, string>
}

// The forms that nearly every switch writes. They are read with one match, and all others in full.
const USUAL_NAME_ADDRESS = /^(?:"([^"\\]*)" ?)?<([!#-;=?-~]+)>((?:;[^"<]*)?)$/
const USUAL_VIA =
  /^SIP\/2\.0\/[A-Z]+ ([\w.-]+)(?::(\d{1,5}))?(;rport)?;branch=([\w.!%*+`'~-]+)((?:;received=[\d.]+)?(;rport(?:=\d+)?)?)$/

/** Has at hand what every request is asked for, and reads the rest on demand. */
export class UsualVia implements Via {
  constructor(
    readonly text: string,
    readonly host: string,
    readonly port: number | undefined,
    readonly branch: string,
    readonly hasRport: boolean,
    /** It ends in the branch and a bare `rport`, and has no other parameter. */
    readonly endsInRport: boolean,
  ) {}

  get transport(): string {
    return this.text.slice('SIP/2.0/'.length, this.text.indexOf(' '))
  }

  get parameters(): Map<string, string> {
    return parseParameters(this.text).parameters
  }
}

export function branchOf(via: Via): string {
  return via instanceof UsualVia ? via.branch : (via.parameters.get('branch') ?? '')
}

export function hasRport(via: Via): boolean {
  return via instanceof UsualVia ? via.hasRport : via.parameters.has('rport')
}

/** Splits at a separator, except inside quotes and angle brackets. */
export function splitOutsideQuotes(text: string, separator: ',' | ';'): string[] {
  if (!text.includes(separator)) return [text.trim()]
  const parts: string[] = []
  let start = 0
  let closer = ''
  for (let index = 0; index < text.length; index++) {
    const character = text[index]
    if (closer === '"' && character === '\\') index++
    else if (closer !== '') closer = character === closer ? '' : closer
    else if (character === '"') closer = '"'
    else if (character === '<') closer = '>'
    else if (character === separator) {
      parts.push(text.slice(start, index).trim())
      start = index + 1
    }
  }
  parts.push(text.slice(start).trim())
  return parts
}

/** Splits `value;name=x;flag`. Names become lower case, and values lose their quotes. */
export function parseParameters(text: string): { value: string; parameters: Map<string, string> } {
  const [value = '', ...parts] = splitOutsideQuotes(text, ';')
  const parameters = new Map<string, string>()
  for (const part of parts) {
    const equals = part.includes('=') ? part.indexOf('=') : part.length
    parameters.set(part.slice(0, equals).trim().toLowerCase(), unquote(part.slice(equals + 1)))
  }
  return { value, parameters }
}

/** One call's From is read to check the message, to name the caller and to log the call. */
let latest: { text: string; field: NameAddress | undefined } = { text: '', field: undefined }

export function parseNameAddress(text: string): NameAddress | undefined {
  if (text !== latest.text) latest = { text, field: readNameAddress(text) }
  return latest.field
}

function readNameAddress(text: string): NameAddress | undefined {
  const usual = USUAL_NAME_ADDRESS.exec(text)
  if (usual) return new NameAddress(usual[1] || undefined, usual[2] ?? '', usual[3] ?? '')
  // Without brackets, every parameter belongs to the header and none to the URI.
  const { value, parameters } = parseParameters(text)
  if (!value.endsWith('>')) {
    const isUri = /^[a-z][a-z\d+.-]*:[^\s<>"]+$/i.test(value)
    return isUri ? new NameAddress(undefined, value, parameters) : undefined
  }
  const open = value.lastIndexOf('<')
  if (open < 0) return undefined
  const name = unquote(value.slice(0, open)) || undefined
  return new NameAddress(name, value.slice(open + 1, -1).trim(), parameters)
}

export function parseVia(text: string): Via | undefined {
  const usual = USUAL_VIA.exec(text)
  if (!usual) return parseAnyVia(text)
  const port = usual[2] === undefined ? undefined : Number(usual[2])
  if (port !== undefined && port > 65535) return undefined
  const wantsPort = usual[3] !== undefined || usual[6] !== undefined
  const endsInRport = usual[3] === undefined && usual[5] === ';rport'
  return new UsualVia(text, usual[1] ?? '', port, usual[4] ?? '', wantsPort, endsInRport)
}

function parseAnyVia(text: string): Via | undefined {
  const { value, parameters } = parseParameters(text)
  const [name, version, rest = '', extra] = value.split('/').map((part) => part.trim())
  const [, transport, host, port] =
    /^([\w.!%*+`'~-]+)\s+(\[[\da-f:.]+\]|[\w.-]+)(?:\s*:\s*(\d{1,5}))?$/i.exec(rest) ?? []
  if (name?.toUpperCase() !== 'SIP' || !version || extra !== undefined) return undefined
  if (transport === undefined || host === undefined || Number(port) > 65535) return undefined
  return {
    transport: transport.toUpperCase(),
    host,
    port: port === undefined ? undefined : Number(port),
    parameters,
  }
}

function unquote(text: string): string {
  const bare = text.trim()
  if (bare.length < 2 || !bare.startsWith('"') || !bare.endsWith('"')) return bare
  return bare.slice(1, -1).replace(/\\(.)/gs, '$1')
}
