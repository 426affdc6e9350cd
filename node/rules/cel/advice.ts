import type { ASTNode } from '@marcbachmann/cel-js'
import { quote } from '../../../protocol/errors.js'
import { ACTIONS, IDENTITIES } from '../../../protocol/verdict.js'
import { positionIn } from './fault.js'

const CHOICES = new Map<string, readonly string[]>([
  ['identity', IDENTITIES],
  ['action', ACTIONS],
  ['listed', ['', 'allow', 'block', 'delay']],
])

/** Points out what compiles but can never be true, such as a misspelt identity. */
export function adviseOn(node: ASTNode): string[] {
  const advice = slipIn(node)
  return [
    ...(advice ? [`${positionIn(node.input, node.pos)}: ${advice}`] : []),
    ...[node.args].flat(2).filter(isNode).flatMap(adviseOn),
  ]
}

function slipIn(node: ASTNode): string | undefined {
  if (node.op === '.') return slipInHeader(pathOf(node.args[0]), node.args[1])
  if (node.op === '[]') return slipInHeader(pathOf(node.args[0]), textOf(node.args[1]))
  if (node.op === 'in') return slipInHeader(pathOf(node.args[1]), textOf(node.args[0]))
  if (node.op !== '==' && node.op !== '!=') return undefined
  const [path, text] = [pathOf(node.args[0]), textOf(node.args[1])]
  if (text === undefined) return undefined
  const choices = CHOICES.get(path)
  if (choices && !choices.includes(text))
    return `${path} is never ${quote(text)}; it is one of ${choices.map(quote).join(', ')}`
  const isAddress = path === 'call.caller' || path === 'call.callee'
  return isAddress && !/^\+\d+$|^(?!sips?:|tel:).+@|^urn:/.test(text)
    ? `${path} is never ${quote(text)}; write it as +12025550100 or user@domain`
    : undefined
}

function slipInHeader(path: string, name: string | undefined): string | undefined {
  return path === 'call.headers' && name !== undefined && name !== name.toLowerCase()
    ? `no header is called ${quote(name)}; write the name in lower case`
    : undefined
}

function pathOf(node: ASTNode): string {
  if (node.op === '.') return `${pathOf(node.args[0])}.${node.args[1]}`
  return node.op === 'id' ? node.args : '?'
}

function textOf(node: ASTNode): string | undefined {
  return node.op === 'value' && typeof node.args === 'string' ? node.args : undefined
}

function isNode(value: unknown): value is ASTNode {
  return typeof value === 'object' && value !== null && 'op' in value
}
