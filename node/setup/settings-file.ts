import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml'
import type { z } from 'zod'
import { messageOf, VouchlineError } from '../../protocol/errors.js'
import { describeIssue } from '../../protocol/schema.js'
import { DEFAULT_LISTEN, type Settings, settingsSchema } from './settings.js'

/** Reads the text of vouchline.yaml. An error names `path`, the line and the setting. */
export function parseSettings(text: string, path: string): Settings {
  const lineCounter = new LineCounter()
  const document = parseDocument(text, { schema: 'failsafe', lineCounter, prettyErrors: false })
  const refuse = (offset: number | undefined, why: string): VouchlineError => {
    const line = offset === undefined ? '' : ` line ${lineCounter.linePos(offset).line}`
    return new VouchlineError('invalid-settings', `${path}${line}: ${why}`)
  }
  const [error] = document.errors
  if (error) {
    const cure = 'indent with spaces, and put quotes around values that start with [ or *'
    throw refuse(error.pos[0], `${error.message}; ${cure}`)
  }
  let content: unknown
  try {
    content = document.toJS({
      reviver: (_, value) => (value === '' ? undefined : (value ?? undefined)),
    })
  } catch (cause) {
    throw refuse(undefined, messageOf(cause))
  }
  const result = settingsSchema.safeParse(content ?? {})
  if (result.success) return result.data
  const refusals = result.error.issues.map((issue) =>
    refuse(offsetOf(document, issue), describeIssue(issue)),
  )
  throw new VouchlineError('invalid-settings', refusals.map(messageOf).join('\n'))
}

function offsetOf(document: Document, issue: z.core.$ZodIssue): number | undefined {
  for (let depth = issue.path.length; depth >= Math.min(1, issue.path.length); depth--) {
    const node = document.getIn(issue.path.slice(0, depth), true)
    if (issue.code === 'unrecognized_keys' && isMap(node)) {
      const keys = node.items.map(({ key }) => key).filter(isScalar)
      return keys.find(({ value }) => value === issue.keys[0])?.range?.[0]
    }
    if (isNode(node)) return node.range?.[0]
  }
  return undefined
}

/** The file that `init` writes: the domain, and the settings that most operators change. */
export function initialSettings(home: Pick<Settings, 'domain' | 'numbers' | 'country'>): string {
  return `# Settings of this Vouchline node, read when it starts. docs/settings.md lists them all.

domain: ${home.domain}
# The number ranges of this domain, each as a prefix.
numbers: [${home.numbers.map((range) => `"${range}"`).join(', ')}]
# Numbers in national form are read as this country's.
${home.country ? `country: "${home.country}"` : '# country: US'}

http:
  listen: ${DEFAULT_LISTEN.http}

sip:
  listen: ${DEFAULT_LISTEN.sip}
  outboundListen: ${DEFAULT_LISTEN.sipOutbound}
  # Only these addresses get an answer.
  proxies: ["127.0.0.0/8", "::1"]

p2p:
  # Members on other machines need an address that they can reach, such as 0.0.0.0:4470.
  listen: ${DEFAULT_LISTEN.p2p}
`
}
