import { splitOutsideQuotes } from '../../protocol/sip/fields.js'

export const CORRESPONDENCE_HEADER = 'correspondence-uris'

export interface WebResponse {
  headers?: Record<string, string | string[]> | undefined
  html?: string | undefined
}

/** Elements whose content is text, however much it looks like markup. */
const RAW_TEXT = new Set(['script', 'style', 'title', 'noscript', 'template'])
const IN_HEAD = new Set(['html', 'head', 'meta', 'link', 'base', ...RAW_TEXT])
const ENTITIES = new Map(
  Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", plus: '+', commat: '@' }),
)

/** The URIs that a response offers, in its header and in the META tags that stand for it. */
export function offeredUris({ headers = {}, html = '' }: WebResponse): string[] {
  const values = Object.entries(headers).flatMap(([name, value]) =>
    name.trim().toLowerCase() === CORRESPONDENCE_HEADER ? value : [],
  )
  const uris = [...values, ...metaValues(html)].flatMap((value) => splitOutsideQuotes(value, ','))
  return [...new Set(uris)].filter((uri) => uri !== '')
}

/** A response as `curl -i` saves it, its headers alone, or a page alone. */
export function readSavedResponse(text: string): WebResponse {
  let rest = text.trimStart()
  let values: string[] = []
  // After redirects there are several blocks of headers, and the last is the page's.
  for (let start = /^(?:HTTP\/\d|:?[\w-]+:)/; start.test(rest); start = /^HTTP\/\d/) {
    const end = rest.search(/\n[ \t]*\n|$/)
    values = rest
      .slice(0, end)
      .replace(/\n[ \t]+/g, ' ')
      .split('\n')
      .filter((line) => line.toLowerCase().startsWith(`${CORRESPONDENCE_HEADER}:`))
      .map((line) => line.slice(CORRESPONDENCE_HEADER.length + 1))
    rest = rest.slice(end).trimStart()
  }
  return { headers: { [CORRESPONDENCE_HEADER]: values }, html: rest }
}

/** Reads the head only, since a page's body may hold what its visitors wrote. */
function metaValues(html: string): string[] {
  const values: string[] = []
  const opening = /<(!--|[a-z][a-z\d-]*)/gi
  for (let tag = opening.exec(html); tag; tag = opening.exec(html)) {
    const name = tag[1]?.toLowerCase() ?? ''
    if (name === '!--') {
      opening.lastIndex = after(/-->/g, html, tag.index + 2)
      continue
    }
    if (!IN_HEAD.has(name)) break
    const { attributes, end } = readAttributes(html, opening.lastIndex)
    opening.lastIndex = RAW_TEXT.has(name) ? after(new RegExp(`</${name}`, 'gi'), html, end) : end
    const header = attributes.get('http-equiv')?.trim().toLowerCase()
    if (name === 'meta' && header === CORRESPONDENCE_HEADER) {
      values.push(decodeEntities(attributes.get('content') ?? ''))
    }
  }
  return values
}

function after(mark: RegExp, html: string, start: number): number {
  mark.lastIndex = start
  return mark.test(html) ? mark.lastIndex : html.length
}

function readAttributes(
  html: string,
  start: number,
): { attributes: Map<string, string>; end: number } {
  const attributes = new Map<string, string>()
  const attribute = /[\s/]*([^\s/>=]+)(?:\s*=\s*(?:"([^"]*)"?|'([^']*)'?|([^\s>]*)))?/y
  attribute.lastIndex = start
  let end = start
  for (let found = attribute.exec(html); found; found = attribute.exec(html)) {
    const [, name = '', doubleQuoted, singleQuoted, bare] = found
    const key = name.toLowerCase()
    if (!attributes.has(key)) attributes.set(key, doubleQuoted ?? singleQuoted ?? bare ?? '')
    end = attribute.lastIndex
  }
  return { attributes, end }
}

function decodeEntities(text: string): string {
  return text.replace(/&(#\d{1,5}|#x[\da-f]{1,4}|[a-z]{2,6});/gi, (whole, name: string) =>
    name.startsWith('#')
      ? String.fromCodePoint(Number(`0${name.slice(1)}`))
      : (ENTITIES.get(name) ?? whole),
  )
}
