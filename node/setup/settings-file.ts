import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { type Document, isMap, isNode, isScalar, LineCounter } from 'yaml'
import type { z } from 'zod'
import { messageOf, VouchlineError } from '../../protocol/errors.js'
import { describeIssue } from '../../protocol/schema.js'
import { withValue } from './setting-shapes.js'
import { DEFAULT_LISTEN, type Settings, settingsSchema } from './settings.js'
import { readVariables, type Variables } from './variables.js'
import { readYaml } from './yaml.js'

/**
 * Reads the text of vouchline.yaml, and lays the environment's settings over it. An error names the
 * setting, and `path` and the line or else the variable.
 */
export function parseSettings(text: string, path: string, variables: Variables = {}): Settings {
  const lineCounter = new LineCounter()
  const document = readYaml(text, { customTags: ['null'], lineCounter })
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
  const given = readVariables(variables)
  const result = settingsSchema.safeParse(
    given.reduce((all, each) => withValue(all, each.path, each.value), content ?? {}),
  )
  if (result.success) return result.data
  const refusals = result.error.issues.map((issue) => {
    const why = describeIssue(issue)
    const related = given.filter(({ path }) =>
      path.every((name, depth) => depth >= issue.path.length || issue.path[depth] === name),
    )
    const culprit = related.find(({ path }) => path.length <= issue.path.length)
    if (culprit) return `environment variable ${culprit.name}: ${why}`
    // Values may be wrong only together, with one of them in the file.
    const others = issue.code === 'custom' ? related.map(({ name }) => name).join(', ') : ''
    return refuse(offsetOf(document, issue), others ? `${why} (with ${others})` : why).message
  })
  throw new VouchlineError('invalid-settings', refusals.join('\n'))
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
  const root = pathToFileURL(createRequire(import.meta.url).resolve('vouchline/package.json'))
  return `# yaml-language-server: $schema=${new URL('vouchline.schema.json', root)}
# Settings of this Vouchline node, which docs/settings.md lists.
# After a change, run "vouchline reload".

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
